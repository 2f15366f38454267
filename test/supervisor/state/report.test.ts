import { describe, expect, test } from 'vitest';
import { up } from '../harness.ts';

test('it gives each member its place, process, times and usage', async () => {
  const tree = await up(`
    parallel:
      - { name: back, ordered: [{ name: db, run: db, port: 5432 }] }
      - { name: web, run: web, needs: db }`);
  const started = tree.host.clock.time() - tree.host.clock.now();
  const { pid } = Object.assign(tree.process('db'), { memoryBytes: 1024, cpuSeconds: 2 });
  expect(await tree.report()).toMatchObject({
    ready: true,
    failure: null,
    kind: 'parallel',
    members: [
      { name: 'back', kind: 'ordered', parent: null, pid: null, memoryBytes: null },
      { name: 'db', kind: 'run', parent: 'back', pid, port: 5432, memoryBytes: 1024, cpuSeconds: 2 },
      { name: 'web', needs: ['db'], startedAt: started, endedAt: null, uptimeMs: tree.host.clock.now() },
    ],
  });
});

test('a group with a member down is waiting for it, and the member shows its last failure', async () => {
  const tree = await up('parallel: [{ name: back, parallel: [{ name: db, run: db, restart: always }] }]');
  await tree.exit('db', 3);
  expect((await tree.report()).members).toMatchObject([
    { name: 'back', state: 'waiting', waitingFor: 'db' },
    { name: 'db', state: 'restarting', pid: null, exitCode: 3, error: 'exited with code 3', uptimeMs: null },
  ]);
  await tree.pass(1000);
  expect((await tree.report()).members).toMatchObject([
    { name: 'back', state: 'ready', waitingFor: null },
    { name: 'db', state: 'ready', restarts: 1, exitCode: null, error: null },
  ]);
});

test('a skipped member shows why', async () => {
  const tree = await up(`
    parallel:
      - { name: web, run: web }
      - { name: extras, essential: false, ordered: [{ name: a, task: a }, { name: b, task: b }] }`);
  await tree.exit('a', 3);
  expect(await tree.member('b')).toMatchObject({
    state: 'skipped',
    error: 'was skipped: it needs a, which exited with code 3',
    waitingFor: null,
    startedAt: null,
  });
});

describe('failure', () => {
  test.each([
    ['while the tree stops for it', '', '', 'web exited with code 3'],
    ['while it is tolerated', 'terminationSignal: none,', '', 'web exited with code 3'],
    ['while the member waits for a change', '', 'watch: src', 'web exited with code 3'],
    ['but not during a backoff', '', 'restart: always', null],
    ['but not for a member that is not essential', '', 'essential: false', null],
  ])('tells of a crash %s', async (_, rootKeys, keys, failure) => {
    const tree = await up(`{ ${rootKeys} ordered: [{ name: db, run: db }, { name: web, run: web, ${keys} }] }`);
    tree.process('db').ignore();
    await tree.exit('web', 3);
    expect(await tree.report()).toMatchObject({ failure });
  });

  test('is not set by a stop that was asked for', async () => {
    const tree = await up('run: web', { onSpawn: (process) => process.ignore() });
    await tree.signal('SIGTERM');
    expect(await tree.report()).toMatchObject({ ready: false, failure: null });
  });
});
