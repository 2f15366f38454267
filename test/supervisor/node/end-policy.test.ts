import { describe, expect, test } from 'vitest';
import { up } from '../harness.ts';

describe('restart', () => {
  test.each([
    ['never', 3, []],
    ['on-failure', 3, ['web']],
    ['on-failure', 0, []],
    ['always', 0, ['web']],
    ['{ exitCodes: [3] }', 3, ['web']],
    ['{ exitCodes: [3] }', 4, []],
  ])('%s, after exit %i, leaves %j running', async (policy, code, running) => {
    const tree = await up(`{ run: web, restart: ${policy} }`);
    await tree.exit('web', code);
    await tree.pass(1000);
    expect(tree.running).toEqual(running);
  });

  const crashing = { onSpawn: (process) => process.exitAfter(1, 3) };

  test('a spent budget fails the run with the last code', async () => {
    const tree = await up('{ name: web, run: web, restart: { limit: 2 } }', crashing);
    expect(await tree.end()).toMatchObject({
      exitCode: 3,
      reason: expect.stringMatching(/^web exited .*its 2 restarts/),
    });
    expect(tree.spawned).toHaveLength(3);
  });

  test('limit: unlimited is never spent', async () => {
    const tree = await up('{ run: web, restart: { limit: unlimited, delay: 10ms, maxDelay: 10ms } }', crashing);
    await tree.pass(2000);
    expect(tree.spawned.length).toBeGreaterThan(100);
    expect(tree.summary).toBeUndefined();
  });

  test('a start by name refills the budget', async () => {
    const tree = await up('parallel: [{ name: web, run: web, restart: { limit: 1, delay: 1ms } }]');
    await tree.exit('web', 3);
    await tree.ask('restart', 'web');
    await tree.exit('web', 3);
    expect(tree.running).toEqual(['web']);
  });

  test('a stop cancels the pending restart, and is clean', async () => {
    const tree = await up('{ run: web, restart: { delay: 5s } }');
    await tree.exit('web', 3);
    expect(await tree.stop()).toMatchObject({ exitCode: 0 });
    expect(tree.spawned).toEqual(['web']);
    expect(tree.host.clock.pending).toBe(0);
  });

  test('a timeout is a failure that it covers', async () => {
    const tree = await up('{ task: build, timeout: 1s, restart: { limit: 1 } }');
    expect(await tree.end()).toMatchObject({ exitCode: 124 });
    expect(tree.spawned).toEqual(['build', 'build']);
  });
});

describe('watch', () => {
  const WATCHED = 'parallel: [{ name: web, run: web, watch: src }, { name: db, run: db }]';

  test('a change starts the member again, and nothing else', async () => {
    const tree = await up(WATCHED);
    await tree.change('src/a.js');
    expect(tree.spawned.toSorted()).toEqual(['db', 'web', 'web']);
  });

  test('a member that fails stops nobody, and waits for a change', async () => {
    const tree = await up(WATCHED);
    await tree.exit('web', 3);
    expect(await tree.states()).toEqual({ web: 'failed', db: 'ready' });
    await tree.change('src/a.js');
    expect(await tree.states()).toEqual({ web: 'ready', db: 'ready' });
  });

  test('a change does not start a member that was stopped by name', async () => {
    const tree = await up(WATCHED);
    await tree.ask('stop', 'web');
    await tree.change('src/a.js');
    expect(tree.running).toEqual(['db']);
  });

  test('with watching turned off, no file is watched and a failure ends the run', async () => {
    const tree = await up(WATCHED, { watch: false });
    expect(tree.host.watching).toBe(0);
    await tree.exit('web', 3);
    expect(await tree.end()).toMatchObject({ exitCode: 3 });
  });
});

describe('daemon', () => {
  const forking = { onSpawn: (process) => process.exitAfter(1).fork({ argv: ['postgres'], setsid: true }) };

  test('the service lives while its descendants do, and ends with their code', async () => {
    const tree = await up('{ name: db, run: pg_ctl, daemon: true }', forking);
    expect(await tree.member('db')).toMatchObject({ state: 'ready', pid: tree.process('postgres').pid });
    await tree.exit('postgres', 7);
    expect(await tree.end()).toMatchObject({ exitCode: 7 });
  });

  test('it has probes and restarts', async () => {
    const tree = await up('{ name: db, run: pg_ctl, daemon: true, ready: { log: up }, restart: always }', forking);
    await tree.print('postgres', 'up');
    expect(tree.ready).toBe(true);
    await tree.exit('postgres', 7);
    await tree.pass(1000);
    expect(await tree.member('db')).toMatchObject({ state: 'starting', restarts: 1 });
  });
});

test.each(['{ uptime: 2s }', '{ log: up, delay: 2s }'])('ready: %s holds back what follows', async (probe) => {
  const tree = await up(`ordered: [{ name: db, run: db, ready: ${probe} }, { name: web, run: web }]`);
  await tree.print('db', 'up');
  await tree.pass(1900);
  expect(tree.running).toEqual(['db']);
  await tree.pass(500);
  expect(tree.running).toEqual(['db', 'web']);
});

test('a member that is not essential says when it has used up its restarts', async () => {
  const tree = await up(
    'parallel: [{ name: a, run: a, essential: false, restart: { limit: 1 } }, { name: b, run: b }]',
  );
  await tree.exit('a', 3);
  await tree.pass(1000);
  expect(tree.eventsOf('warning')).toEqual([]);
  await tree.exit('a', 3);
  expect(tree.eventsOf('warning')).toMatchObject([
    { name: 'a', message: 'it is not started again: a exited with code 3, and has used up its 1 restart within 60s' },
  ]);
});
