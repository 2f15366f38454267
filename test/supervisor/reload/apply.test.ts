import { describe, expect, test } from 'vitest';
import { up } from '../harness.ts';

const service = (name, keys = '') => `{ name: ${name}, run: ${name}, ${keys} }`;
const task = (name, keys = '') => `{ name: ${name}, task: ${name}, ${keys} }`;
const all = (...members) => `parallel: [${members.join(', ')}]`;
const inTurn = (...members) => `ordered: [${members.join(', ')}]`;
const group = (name, ...keys) => `{ name: ${name}, ${keys.filter(Boolean).join(', ')} }`;
const batch = (...jobs) => `dynamic: { close: true, max: 1, members: [${jobs.join(', ')}] }`;
const [DB, WEB, NEW_ENV, ON_DEMAND] = [service('db'), service('web'), 'env: { A: new }', 'autostart: false'];
const READY = { exitCode: 0, message: 'the tree is ready' };
const SLOW_TO_STOP = { onSpawn: (process) => process.obey({ after: 1000 }) };

test.each([
  ['a need on a set of replicas', all(service('db', 'replicas: 1'), service('web', 'needs: db')), ['web', 'db.1']],
  ['the order of two groups', inTurn(group('back', all(DB)), group('front', all(WEB))), ['web', 'db']],
])('%s holds for members that stop while their groups run on', async (_, text, order) => {
  const tree = await up(text);
  await tree.reload(`{ ${NEW_ENV}, ${text} }`);
  expect(tree.stopOrder).toEqual(order);
});

test('a finished group runs its changed tasks at every depth before what needs them starts', async () => {
  const setup = group('setup', inTurn(task('a'), group('inner', all(task('b')))));
  const text = all(setup, service('web', 'needs: inner'));
  const tree = await up(text);
  await tree.exit('a');
  await tree.exit('b');
  const request = await tree.reload(`{ ${NEW_ENV}, ${text} }`);
  await tree.exit('a');
  expect(tree.running).toEqual(['b']);
  await tree.exit('b');
  expect({ running: tree.running, answer: request.answer }).toEqual({ running: ['web'], answer: READY });
});

describe('a member on demand', () => {
  const tools = (keys, member = ON_DEMAND) => group('tools', keys, all(WEB, service('console', member)));

  test.each([
    ['its group restarts', all(DB, tools('lock: a'))],
    ['it moves', all(DB, WEB, service('console', ON_DEMAND))],
    [
      'it moves into a dormant group',
      all(DB, WEB, group('other', ON_DEMAND, all(service('console'), service('idle')))),
    ],
  ])('that is running starts again when %s', async (_, text) => {
    const tree = await up(all(DB, tools()));
    await tree.ask('restart', 'console');
    const { pid } = tree.process('console');
    await tree.reload(text);
    expect(tree.running).toEqual(['console', 'db', 'web']);
    expect(tree.process('console').pid).not.toBe(pid);
  });

  test('that was left out of its group starts once the group has autostart', async () => {
    const tree = await up(all(DB, tools(ON_DEMAND, '')));
    await tree.ask('restart', 'web');
    await tree.reload(all(DB, tools('', '')));
    expect(tree.spawned).toEqual(['db', 'web', 'console']);
  });

  test('that has changed cannot start with its old settings while others stop', async () => {
    const text = all(DB, service('console', ON_DEMAND));
    const tree = await up(text, SLOW_TO_STOP);
    await tree.reload(`{ ${NEW_ENV}, ${text} }`);
    expect(await tree.ask('restart', 'console')).toEqual({ refusal: 'conflict: console is being reloaded' });
  });
});

test('a group that is still stopping by name keeps its old lock until it has gone', async () => {
  const text = (key) => all(DB, group('front', `lock: ${key}`, all(WEB)));
  const tree = await up(text('a'), SLOW_TO_STOP);
  await tree.ask('stop', 'front');
  await tree.reload(text('b'));
  expect((await tree.member('front')).lock).toMatchObject({ key: 'a', held: true });
  await tree.pass(1000);
  expect(await tree.member('front')).toMatchObject({ state: 'stopped', lock: { key: 'b', held: false } });
});

describe('a closed pool', () => {
  test('takes a new job, and leaves alone the one that is running', async () => {
    const tree = await up(all(DB, group('jobs', batch(task('a')))));
    const request = await tree.reload(all(DB, group('jobs', batch(task('a'), task('b')))));
    await tree.exit('a');
    expect({ spawned: tree.spawned, answer: request.answer }).toEqual({ spawned: ['db', 'a', 'b'] });
    await tree.exit('b');
    expect(request).toEqual({ changes: ['add b'], answer: READY });
  });

  test('that cannot finish is not said to wait for a lock', async () => {
    const text = group('jobs', batch(WEB));
    const { answer } = await (await up(text)).reload(text);
    expect(answer).toEqual({ exitCode: 1, message: expect.stringContaining('jobs waits for its jobs to end') });
  });
});

test('a reload is not answered for what a later one has stopped', async () => {
  const text = all(DB, service('web', 'ready: { log: up }'));
  const tree = await up(text);
  const first = await tree.reload(text);
  await tree.reload(`{ ${NEW_ENV}, ${text} }`);
  expect(first.answer).toBeUndefined();
  await tree.print('web', 'up');
  expect(first.answer).toEqual(READY);
});

describe('a change of essential', () => {
  test('makes the tree wait for a task that has only ever failed', async () => {
    const tree = await up(all(DB, task('lint', 'essential: false, restart: on-failure')));
    await tree.exit('lint', 1);
    await tree.pass(1000);
    const request = await tree.reload(all(DB, task('lint', 'restart: on-failure')));
    expect({ ready: tree.ready, answer: request.answer }).toEqual({ ready: false });
    await tree.exit('lint');
    expect(request.answer).toEqual(READY);
  });

  test('lets the tree be ready without a member that was stopped before it was ready', async () => {
    const tree = await up(all(DB, service('web', 'ready: { log: up }')));
    await tree.ask('stop', 'web');
    const { answer } = await tree.reload(all(DB, service('web', 'ready: { log: up }, essential: false')));
    expect(answer).toEqual(READY);
  });
});

test('a submitted job that is running stays, and one in the queue starts with the new variables', async () => {
  const text = (value) => `{ name: jobs, env: { A: ${value} }, dynamic: { max: 1 } }`;
  const tree = await up(text('old'));
  for (const job of ['a', 'b']) await tree.submit('jobs', job);
  await tree.reload(text('new'));
  const a = tree.process('a').env.A;
  await tree.exit('a');
  expect({ a, b: tree.process('b').env.A }).toEqual({ a: 'old', b: 'new' });
});

describe('a changed task in a group that is down', () => {
  test('runs before its dependants if the group is in its backoff', async () => {
    const text = inTurn(group('setup', 'restart: { on: always, delay: 1m, maxDelay: 1m }', all(task('a'))), WEB);
    const tree = await up(text);
    await tree.exit('a');
    await tree.reload(`{ ${NEW_ENV}, ${text} }`);
    expect(tree.running).toEqual(['a']);
    await tree.exit('a');
    expect(tree.running).toEqual(['web']);
  });

  test('runs again if its failure has stopped several groups around it', async () => {
    const essential = 'essential: true';
    const inner = (keys) => group('inner', essential, all(task('a', keys), WEB));
    const text = (keys) => all(DB, group('outer', 'essential: false', all(inner(keys), service('api'))));
    const tree = await up(text(''));
    await tree.exit('a', 1);
    expect(tree.running).toEqual(['db']);
    await tree.reload(text(NEW_ENV));
    expect(tree.running).toEqual(['a', 'api', 'db', 'web']);
  });
});

test('a reload waits for a member that is in the queue behind a submitted job', async () => {
  const pool = (...members) => group('jobs', `dynamic: { max: 1, members: [${members}] }`);
  const tree = await up(all(pool()));
  await tree.submit('jobs', 'job');
  const request = await tree.reload(all(pool(task('migrate')), service('web', 'needs: migrate')));
  expect(request.answer).toBeUndefined();
  await tree.exit('job');
  await tree.exit('migrate');
  expect(request.answer).toEqual(READY);
});

test('a new need on a dormant member starts it for one that is in the middle of a restart', async () => {
  const tree = await up(all(service('db', ON_DEMAND), WEB), SLOW_TO_STOP);
  await tree.ask('restart', 'web');
  await tree.reload(all(service('db', ON_DEMAND), service('web', 'needs: db')));
  await tree.pass(1000);
  expect(tree.spawned).toEqual(['web', 'db', 'web']);
});
