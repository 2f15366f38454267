import { describe, expect, test } from 'vitest';
import { up } from '../harness.ts';

test("a service's end stops every group around it, and nothing more is spawned but stop commands", async () => {
  const tree = await up(`
    parallel:
      - { name: inner, parallel: [{ name: db, run: db }] }
      - { name: slow, run: slow, stop: { run: stop-slow } }
      - { name: flaky, run: flaky, restart: always }`);
  await tree.exit('flaky', 1);
  await tree.exit('db', 3);
  expect(await tree.end()).toMatchObject({ exitCode: 3 });
  expect(tree.spawned.slice(3)).toEqual(['stop-slow']);
});

test('the others are sent the terminationSignal', async () => {
  const tree = await up('{ terminationSignal: SIGINT, parallel: [{ name: a, run: a }, { name: b, run: b }] }');
  const b = tree.process('b');
  await tree.exit('a', 3);
  expect(b.signals).toEqual(['SIGINT']);
});

test('a group of tasks that has finished stops nobody', async () => {
  const tree = await up('parallel: [{ name: setup, ordered: [{ name: a, task: a }] }, { name: web, run: web }]');
  await tree.exit('a');
  expect(await tree.states()).toEqual({ setup: 'finished', a: 'finished', web: 'ready' });
});

describe('a group that restarts', () => {
  const APP = `
    parallel:
      - { name: other, run: other }
      - name: app
        restart: on-failure
        ordered: [{ name: migrate, task: migrate }, { name: web, run: web }, { name: worker, run: worker }]`;

  test('resets its members, runs its tasks again, and stops nobody outside', async () => {
    const tree = await up(APP);
    await tree.exit('migrate');
    await tree.exit('web', 3);
    expect(await tree.states()).toMatchObject({ app: 'restarting', migrate: 'pending', web: 'pending' });
    await tree.pass(1000);
    expect(tree.running).toEqual(['migrate', 'other']);
    await tree.exit('migrate');
    expect(tree.running).toEqual(['other', 'web', 'worker']);
    expect(tree.stopOrder).toEqual(['worker']);
  });

  test('is brought down by a member that was started again by name, like any other', async () => {
    const tree = await up(APP);
    await tree.exit('migrate');
    await tree.ask('restart', 'web');
    await tree.exit('web', 3);
    expect(await tree.states()).toMatchObject({ app: 'restarting', other: 'ready' });
  });

  test('starts a member that had been stopped by name', async () => {
    const tree = await up(APP);
    await tree.exit('migrate');
    await tree.ask('stop', 'worker');
    await tree.exit('web', 3);
    await tree.pass(1000);
    await tree.exit('migrate');
    expect(tree.running).toEqual(['other', 'web', 'worker']);
  });
});

describe('terminationSignal: none', () => {
  const TOLERANT = '{ terminationSignal: none, parallel: [{ name: a, run: a }, { name: b, run: b }] }';

  test('the group runs on, and fails once it has no member left', async () => {
    const tree = await up(TOLERANT);
    await tree.exit('a', 3);
    expect(tree.running).toEqual(['b']);
    await tree.exit('b', 0);
    expect(await tree.end()).toMatchObject({ exitCode: 3, culprit: { name: 'a' } });
  });

  test('the last member to fail gives the code', async () => {
    const tree = await up(TOLERANT);
    await tree.exit('b', 3);
    await tree.exit('a', 4);
    expect(await tree.end()).toMatchObject({ exitCode: 4, alsoFailed: ['b exited with code 3'] });
  });

  test('starting the member again by name clears its failure', async () => {
    const tree = await up(TOLERANT);
    await tree.exit('a', 3);
    await tree.ask('restart', 'a');
    expect(await tree.stop()).toMatchObject({ exitCode: 0, alsoFailed: [] });
  });
});

describe('essential: false', () => {
  test.each([
    ['a crash', 'run: docs', 3],
    ['an exit 0', 'run: docs', 0],
    ['a failed task', 'task: docs', 3],
    ['a spent budget', 'run: docs, restart: { limit: 0 }', 3],
    ['a crash further down', 'parallel: [{ name: inner, ordered: [{ name: docs, run: docs }] }]', 3],
  ])('%s stops nobody and sets no exit code', async (_, keys, code) => {
    const tree = await up(`parallel: [{ name: extra, essential: false, ${keys} }, { name: web, run: web }]`);
    await tree.exit('docs', code);
    expect(await tree.report()).toMatchObject({ ready: true, failure: null });
    expect(await tree.stop()).toMatchObject({ exitCode: 0, stopped: ['web'] });
  });

  test('a run that has only such members left ends cleanly with the last', async () => {
    const tree = await up('parallel: [{ name: a, run: a, essential: false }]');
    await tree.exit('a', 3);
    expect(await tree.end()).toMatchObject({ exitCode: 0, failed: false });
  });

  test.each([
    ['never', 'failed'],
    ['on-failure', 'restarting'],
  ])('a group with restart: %s runs on while it has a member, and is then %s', async (restart, state) => {
    const tree = await up(`
      parallel:
        - { name: web, run: web }
        - { name: extras, essential: false, restart: ${restart}, parallel: [{ name: a, run: a }, { name: b, run: b }] }`);
    await tree.exit('a', 3);
    expect(tree.running).toEqual(['b', 'web']);
    await tree.exit('b', 0);
    expect(await tree.states()).toMatchObject({ extras: state, web: 'ready' });
  });
});

describe('the run ends by itself', () => {
  test('when only teardowns are left, and runs them', async () => {
    const tree = await up('ordered: [{ name: a, task: a, stop: { run: undo } }, { name: b, task: b }]');
    await tree.exit('a');
    await tree.exit('b');
    await tree.exit('undo');
    expect(await tree.end()).toMatchObject({ exitCode: 0, reason: 'all work is done' });
  });

  test.each([
    ['a watched task', '{ name: x, task: x, watch: src }', (tree) => tree.exit('x')],
    ['a member stopped by name', '{ name: x, run: x }', (tree) => tree.ask('stop', 'x')],
    ['an open pool', '{ name: x, dynamic: {} }', () => {}],
    ['an empty replica set', '{ name: x, run: x, replicas: 1 }', (tree) => tree.ask('scale', 'x', 0)],
  ])('but not while it has %s', async (_, member, act) => {
    const tree = await up(`parallel: [{ name: build, task: build }, ${member}]`);
    await act(tree);
    await tree.exit('build');
    await tree.pass(60_000);
    expect({ running: tree.running, summary: tree.summary }).toEqual({ running: [], summary: undefined });
  });

  test("once a task's leftover has gone, and says once that only that keeps it alive", async () => {
    const tree = await up('parallel: [{ name: a, task: a }, { name: b, task: b }]');
    for (const program of ['one', 'two']) tree.process('a').fork({ argv: [program] });
    await tree.exit('a');
    expect(tree.eventsOf('tree-notice')).toEqual([]);
    await tree.exit('b');
    await tree.exit('one');
    expect(tree.summary).toBeUndefined();
    await tree.exit('two');
    expect(await tree.end()).toMatchObject({ exitCode: 0 });
    expect(tree.eventsOf('tree-notice')).toMatchObject([{ message: expect.stringContaining('only for what a left') }]);
  });
});
