import { expect, test } from 'vitest';
import { project, sandbox } from '../../../support/sandbox.ts';

const manifest = (...members) => `parallel: [${members.map((keys) => `{ ${keys} }`).join(', ')}]`;
const DB = 'name: db, run: sleep 300, port: auto, lock: { key: db, store: "sqlite:locks.db" }';
const WEB = 'name: web, run: echo "token $TOKEN"; exec sleep 300, port: auto, envFile: web.env';

test('reload applies the file and its env files, keeps pids, ports and locks, and prints no value', async () => {
  const box = project(manifest(DB, WEB), { 'web.env': 'TOKEN=first' });
  const run = await box.start().ready();
  const before = await box.members();
  box.write('web.env', 'TOKEN=hunter2');
  box.write('jann.yaml', manifest('name: new, run: sleep 300, port: auto', WEB, DB));
  const plan = { code: 0, stdout: 'add new\nrestart web (changed: $TOKEN)\n' };
  expect(await box.jann('reload --dry-run')).toMatchObject({ ...plan, stderr: '' });
  expect(Object.keys(await box.members())).toEqual(['db', 'web']);
  expect(await box.jann('reload')).toMatchObject({ ...plan, stderr: 'jann: the tree is ready\n' });
  const { pid, port, lock } = before.db;
  expect(await box.members()).toMatchObject({ db: { pid, port, lock }, web: { port: before.web.port, restarts: 1 } });
  await run.sees('token hunter2');
  expect(await run.stop()).toMatchObject({ code: 0, stderr: expect.not.stringContaining('hunter2') });
});

test('an invalid file exits 2 with its place, and a member that cannot start exits with its code', async () => {
  const box = project(manifest(DB));
  const run = await box.start().ready();
  box.write('jann.yaml', manifest(`${DB}, redy: x`));
  expect(await box.jann('reload')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^jann.yaml:1:\d+: unknown key/),
  });
  box.write('jann.yaml', manifest(DB, 'name: typo, run: no-such-program'));
  expect(await box.jann('reload')).toMatchObject({ code: 127, stderr: expect.stringContaining('command not found') });
  expect(await box.jann('status')).toMatchObject({ code: 1, stdout: expect.stringMatching(/db +ready/) });
  await run.stop();
});

test('a run of some members keeps to them', async () => {
  const box = project(manifest(DB, 'name: web, run: sleep 300'));
  await box.start(['up', 'web']).ready();
  box.write('jann.yaml', manifest(DB, 'name: other, run: sleep 300', 'name: web, run: sleep 300, needs: db'));
  expect((await box.jann('reload')).stdout).toBe('add db\nupdate web (changed: needs)\n');
  box.write('jann.yaml', manifest(DB));
  expect(await box.jann('reload')).toMatchObject({ code: 2, stderr: expect.stringContaining('no member "web"') });
});

test('a run of some members keeps the automatic port of one that it has left out', async () => {
  const box = project(manifest(DB, 'name: web, run: sleep 300, env: { DB: "localhost:${DB_PORT}" }'));
  await box.start(['up', 'web']).ready();
  expect(await box.jann('reload')).toMatchObject({ code: 0, stdout: '' });
});

test('a Procfile is read again with its options, and a pipe keeps what it gave', async () => {
  const box = sandbox({ Procfile: 'web: sleep 300' });
  await box.shell('exec jann start -m all=2 -e <(echo A=1)').sees(' ready in ');
  box.write('Procfile', 'web: sleep 300\nworker: sleep 300');
  expect(await box.jann('reload')).toMatchObject({ code: 0, stdout: 'add worker.1\nadd worker.2\n' });
});

test('--watch-manifest reloads on each save, and goes on after an invalid one', async () => {
  const box = project(manifest(DB));
  const run = await box.start(['up', '--watch-manifest']).ready();
  box.write('jann.yaml', 'parallel: [');
  await run.sees('the manifest is not reloaded');
  box.write('saved', manifest(DB, 'name: web, run: sleep 300'));
  await box.shell('mv saved jann.yaml').done;
  await run.sees('web started');
  box.write('jann.yaml', manifest(DB));
  await run.sees('web stopped');
  expect((await box.members()).db).toMatchObject({ state: 'ready', restarts: 0 });
  expect(await run.stop()).toMatchObject({ code: 0 });
});

test("a log file's limits and `print` change at once, with no restart", async () => {
  const echo = (keys) => manifest(`name: echo, run: echo open; exec cat lines, ${keys}`);
  const box = project(echo('logFile: echo.log'));
  await box.shell('mkfifo lines').done;
  const run = await box.start().sees('open');
  box.write('jann.yaml', echo('logFile: { path: echo.log, maxSize: 1KiB }, print: raw'));
  expect((await box.jann('reload')).stdout).toMatch(/^update echo /);
  await box.shell('seq 400 > lines').done;
  expect((await run.done).stdout).toContain('\n399\n400\n');
  expect(box.read('echo.log.1')).toMatch(/^open\n1\n/);
  expect(box.read('echo.log')).toMatch(/\n400\n$/);
});

test.each([
  ['is missing', {}],
  ['lacks a member that the root needs', { 'more.yaml': 'run: sleep 300' }],
])('--watch-manifest notices the mending of a new include that %s', async (_, files) => {
  const box = project(manifest(DB), files);
  const run = await box.start(['up', '--watch-manifest']).ready();
  box.write('jann.yaml', `include: [more.yaml]\n${manifest(`${DB}, needs: web`)}`);
  await run.sees('the manifest is not reloaded');
  box.write('more.yaml', 'name: web\nrun: sleep 300');
  await run.sees('web started');
  expect(await run.stop()).toMatchObject({ code: 0 });
});

test('a tree that runs another file than the one that `up` would take says so', async () => {
  const box = sandbox({ Procfile: 'web: sleep 300' });
  await box.start().sees(' ready in ');
  await box.jann('init');
  expect((await box.jann('reload')).stderr).toContain('this tree runs Procfile; start it again to use jann.yaml');
});
