import { describe, expect, test } from 'vitest';
import { up } from './harness.ts';

describe('restart', () => {
  const SERVICE = 'parallel: [{ name: web, run: web, ready: { log: up } }]';

  test('answers once the member is ready again', async () => {
    const tree = await up(SERVICE);
    const request = await tree.ask('restart', 'web');
    expect(request).toEqual({});
    await tree.print('web', 'up');
    expect(request.answer).toEqual({ exitCode: 0, message: 'web is ready' });
  });

  test('answers with the failure, and its last lines', async () => {
    const tree = await up(SERVICE);
    const request = await tree.ask('restart', 'web');
    await tree.print('web', 'bad config');
    await tree.exit('web', 3);
    expect(request.answer).toMatchObject({ exitCode: 3, lastLines: ['bad config'] });
  });

  test.each(['web', 'app'])('of a group is answered when %s is stopped meanwhile', async (stopped) => {
    const tree = await up(`parallel: [{ name: app, ${SERVICE} }]`);
    const request = await tree.ask('restart', 'app');
    await tree.ask('stop', stopped);
    expect(request.answer).toMatchObject({ exitCode: 1, message: `${stopped} was stopped before it was ready` });
  });

  test.each(['', 'stop: { run: undo }'])('of a finished task { %s } fails for the caller alone', async (keys) => {
    const tree = await up(`ordered: [{ name: seed, task: seed, ${keys} }, { name: web, run: web }]`, {
      onSpawn: (process) => process.argv[0] === 'undo' && process.exitAfter(1),
    });
    await tree.exit('seed');
    const request = await tree.ask('restart', 'seed');
    await tree.exit('seed', 3);
    expect(request.answer).toMatchObject({ exitCode: 3 });
    expect(tree.running).toEqual(['web']);
    expect(await tree.stop()).toMatchObject({ exitCode: 0 });
  });

  test('of a finished task that fails makes what needs it wait', async () => {
    const tree = await up('ordered: [{ name: seed, task: seed }, { name: web, run: web, restart: always }]');
    await tree.exit('seed');
    await tree.ask('restart', 'seed');
    await tree.exit('seed', 3);
    await tree.exit('web', 1);
    await tree.pass(1000);
    expect(await tree.member('web')).toMatchObject({ state: 'waiting', waitingFor: 'seed' });
    await tree.ask('restart', 'seed');
    await tree.exit('seed');
    expect(tree.running).toEqual(['web']);
  });
});

test('restart, scale up and submit are refused when a need has failed, and stop nothing', async () => {
  const tree = await up(`
    ordered:
      - { name: db, run: db, essential: false }
      - { name: web, run: web, replicas: 1 }
      - { name: jobs, dynamic: {} }`);
  await tree.exit('db', 3);
  const why = 'it needs db, which exited with code 3';
  expect(await tree.ask('restart', 'web')).toEqual({ refusal: `conflict: cannot start web: ${why}` });
  expect(await tree.ask('scale', 'web', 2)).toEqual({ refusal: `conflict: cannot scale web: ${why}` });
  await expect(tree.submit('jobs', 'a')).rejects.toThrow(why);
  expect(tree.running).toEqual(['web.1']);
});

test.each([
  [['stop', 'wbe'], /^unknown: there is no member "wbe".*web/],
  [['stop', 'web'], /^conflict: web has not started yet/],
  [['restart', 'web'], /^conflict: web has not started yet/],
  [['restart', 'db'], /^conflict: the group of db is not running; restart back/],
  [['signal', 'web', 'SIGHUP'], /^conflict: web has no process/],
  [['scale', 'web', 2], /^invalid: cannot scale web/],
])('%j is refused', async (request, refusal) => {
  const tree = await up(`
    ordered: [{ name: back, parallel: [{ name: db, run: db, ready: { log: up } }] }, { name: web, run: web }]`);
  await tree.ask('stop', 'back');
  expect((await tree.ask(...request)).refusal).toMatch(refusal);
});

test('nothing is restarted in a tree that is stopping', async () => {
  const tree = await up('{ name: web, run: web }', { onSpawn: (process) => process.ignore() });
  await tree.signal('SIGTERM');
  expect(await tree.ask('restart', 'web')).toEqual({ refusal: 'conflict: web is already on its way down' });
});

test('signal reaches all below a group, and stops nothing', async () => {
  const tree = await up('parallel: [{ name: web, run: web, replicas: 2 }, { name: db, run: db }]', {
    onSpawn: (process) => process.ignore('SIGHUP'),
  });
  expect(await tree.ask('signal', 'web', 'SIGHUP')).toEqual({ answer: ['web.1', 'web.2'] });
  expect({ signalled: tree.stopOrder, ready: tree.ready }).toEqual({ signalled: ['web.1 web.2'], ready: true });
});

describe('wait', () => {
  const STACK = 'ordered: [{ name: migrate, task: migrate }, { name: web, run: web, ready: { log: up } }]';

  test('answers for a member, and then for the tree', async () => {
    const tree = await up(STACK);
    const requests = { member: await tree.wait('migrate'), whole: await tree.wait() };
    await tree.exit('migrate');
    expect(requests).toEqual({ member: { answer: { exitCode: 0, message: 'migrate is ready' } }, whole: {} });
    await tree.print('web', 'up');
    expect(requests.whole.answer).toMatchObject({ exitCode: 0 });
  });

  test.each([undefined, 'migrate', 'web'])('for %s gives the code of the failure that ends the run', async (name) => {
    const tree = await up(STACK);
    const request = await tree.wait(name);
    await tree.exit('migrate', 3);
    expect(request.answer).toMatchObject({ exitCode: 3 });
  });

  test('fails if the run is stopped first', async () => {
    const tree = await up(STACK);
    const request = await tree.wait();
    await tree.stop('SIGINT');
    expect(request.answer).toMatchObject({ exitCode: 130, message: 'the run ended first: jann received SIGINT' });
  });

  test('can be given up', async () => {
    const tree = await up(STACK);
    expect(await tree.ask('wait', 'web', AbortSignal.abort())).toEqual({ refusal: 'conflict: the wait was given up' });
  });
});
