import { expect, test } from 'vitest';
import { loadManifestText } from '../../../src/manifest/load.ts';
import { load, problemsOf } from '../../support/load.ts';

test('ports are known to all members, and replicas get consecutive ones', async () => {
  const { envOf } = await load(
    `
    env: { URL: "h:\${MY_DB_PORT}" }
    parallel:
      - { name: web, run: x, port: auto, replicas: 2 }
      - { name: my-db, run: x, port: auto }
    `,
    { files: { '.env': 'FROM_FILE=${WEB_PORT}' } },
  );
  const shared = { WEB_PORT: '40000', WEB_1_PORT: '40000', WEB_2_PORT: '40001', MY_DB_PORT: '40002' };
  expect(envOf('web.2')).toEqual({ ...shared, PORT: '40001', JANN_REPLICA: '2', URL: 'h:40002', FROM_FILE: '40000' });
});

test('cwd is inherited, and is relative to the manifest', async () => {
  const { box, nodes } = await load('cwd: a\nparallel: [{ name: x, run: x }, { name: y, run: y, cwd: b }]', {
    files: { 'a/f': '', 'b/f': '', '.env/pyvenv.cfg': '' },
  });
  expect([nodes.x.cwd, nodes.y.cwd]).toEqual([box.path('a'), box.path('b')]);
});

test('a directory may be missing if an earlier task can make it', async () => {
  const { box, nodes } = await load('ordered: [{ name: a, task: mkdir out }, { name: b, run: x, cwd: out }]');
  expect(nodes.b.cwd).toBe(box.path('out'));
});

test('with needs, a task further down the file can make a directory, but a service is not trusted to', async () => {
  const text = (kind) => `parallel: [{ name: b, run: x, cwd: out, needs: a }, { name: a, ${kind}: mkdir out }]`;
  const { box, nodes } = await load(text('task'));
  expect(nodes.b.cwd).toBe(box.path('out'));
  expect(await problemsOf(text('run'))).toEqual([expect.stringContaining('1:36 cwd: there is no folder')]);
});

test('essential is inherited and may be overridden; autostart is not inherited', async () => {
  const { nodes } = await load(`
    parallel:
      - { name: web, run: x }
      - name: tools
        essential: false
        autostart: false
        parallel: [{ name: lint, run: x, replicas: 1 }, { name: proxy, run: x, essential: true }]
  `);
  const namesWithout = (key) => Object.keys(nodes).filter((name) => !nodes[name][key]);
  expect(namesWithout('essential')).toEqual(['tools', 'lint', 'lint.1']);
  expect(namesWithout('autostart')).toEqual(['tools']);
});

test('a set has the needs and autostart of its replicas, except in a dynamic group', async () => {
  const { nodes } = await load(`
    parallel:
      - { name: db, run: x }
      - { name: web, run: x, replicas: 1, needs: { job: ended }, autostart: false }
      - { name: pool, dynamic: { members: [{ name: job, task: x, replicas: 2, needs: db, autostart: false }] } }
  `);
  const needs = [
    { name: 'job.1', until: 'ended' },
    { name: 'job.2', until: 'ended' },
  ];
  expect(nodes).toMatchObject({
    web: { needs, autostart: false },
    'web.1': { needs: [], autostart: true },
    'job.2': { needs: [{ name: 'db' }], autostart: false },
  });
  expect(nodes.job).toBeUndefined();
});

test('needs that multiply between large sets of jobs are refused', async () => {
  const text =
    'dynamic: { members: [{ name: a, task: x, replicas: 1001 }, { name: b, task: x, replicas: 1000, needs: a }] }';
  await expect(load(text)).rejects.toThrow('more needs than the limit of 1000000');
});

test('daemon is for services, and a restart limit may be unlimited', async () => {
  const { root } = await load('run: x\ndaemon: true\nrestart: { limit: unlimited }');
  expect(root).toMatchObject({ daemon: true, restart: { on: 'on-failure', limit: Infinity } });
  expect(await problemsOf('task: x\ndaemon: true\nrestart: { limit: none }')).toEqual([
    '2:1 "daemon" goes only with "run"',
    '3:19 restart.limit: expected "unlimited" or a whole number from 0 to 1000000',
  ]);
});

test("only the shell expands a string in envCommands, whatever the variable's name", async () => {
  const text = 'run: x\nenvCommands:\n  db.user: echo ${A}\n  db.key:\n    run: echo ${A}\n  run: [echo, "${A}"]';
  expect((await loadManifestText(text, { env: { A: 'a' } })).envCommands?.commands).toEqual({
    'db.user': { run: 'echo ${A}' },
    'db.key': { run: 'echo ${A}' },
    run: { run: ['echo', 'a'] },
  });
});
