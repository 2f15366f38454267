import { describe, expect, test } from 'vitest';
import { reportOnPools } from '../../../src/supervisor/state/report.ts';
import { up } from '../harness.ts';

async function poolWith(settings, ...jobs) {
  const tree = await up(`{ name: jobs, dynamic: { ${settings} } }`);
  for (const name of jobs) await tree.submit('jobs', name);
  return tree;
}

describe('admission', () => {
  test('is first come, first served, so a small job does not overtake a big one', async () => {
    const tree = await poolWith('memory: 1000');
    for (const [name, memory] of Object.entries({ a: 600, big: 600, small: 100 }))
      await tree.submit('jobs', name, { memory });
    expect(tree.running).toEqual(['a']);
    expect(await reportOnPools(tree.supervisor)).toMatchObject([{ queued: 2, memory: { remaining: 400 } }]);
    await tree.exit('a');
    expect(tree.running).toEqual(['big', 'small']);
  });

  test('is refused to a job that can never fit, or whose name is in use', async () => {
    const tree = await poolWith('memory: 1000', 'a');
    await expect(tree.submit('jobs', 'huge', { memory: 2000 })).rejects.toMatchObject({ reason: 'invalid' });
    await expect(tree.submit('jobs', 'a')).rejects.toThrow('there is already a member named a');
  });

  test.each([
    ['withdrawn', (_, job) => job.withdraw(), 'b was removed before it started'],
    ['stopped', (tree) => tree.ask('stop', 'b'), 'b was removed before it started'],
    ['left when the pool stops', (tree) => tree.stop(), 'jobs stopped before the job was admitted'],
  ])('never comes to a job that is %s', async (_, act, message) => {
    const tree = await poolWith('max: 1', 'a');
    const job = await tree.submit('jobs', 'b');
    await act(tree, job);
    await expect(job.admission).rejects.toThrow(message);
    expect(await tree.member('b')).toBeUndefined();
  });
});

describe('a slot', () => {
  const pool = (keys) => `{ name: jobs, dynamic: { max: 1, members: [{ name: a, ${keys} }, { name: b, task: b }] } }`;

  test.each(['restart: on-failure', 'watch: src'])('is kept by a failed member with %s', async (keys) => {
    const tree = await up(pool(`task: a, ${keys}`));
    expect(tree.running).toEqual(['a']);
    await tree.exit('a', 3);
    expect(tree.running).toEqual([]);
  });

  test('is not taken by a member whose needs do not hold', async () => {
    const tree = await up(pool('task: a, needs: b'));
    await tree.exit('b');
    expect(tree.spawned).toEqual(['b', 'a']);
  });

  test('is given up when the needs no longer hold', async () => {
    const tree = await up(`parallel: [{ name: db, run: db }, ${pool('task: a, restart: always, needs: db')}]`);
    await tree.exit('b');
    await tree.submit('jobs', 'c');
    await tree.ask('stop', 'db');
    await tree.exit('a', 3);
    await tree.pass(1000);
    expect(tree.running).toEqual(['c']);
  });

  test('is not kept for what a job leaves behind', async () => {
    const tree = await poolWith('max: 1', 'a', 'b');
    tree.process('a').fork({ argv: ['leftover'] });
    await tree.exit('a');
    expect(tree.running).toEqual(['b']);
  });
});

test("a job's failure goes to its submitter, stops no other job, and makes the closed pool exit 1", async () => {
  const tree = await poolWith('', 'b');
  const job = await tree.submit('jobs', 'a');
  await tree.print('a', 'bad input');
  await tree.exit('a', 3);
  expect(await job.outcome).toMatchObject({ exitCode: 3, lastLines: ['bad input'] });
  tree.control.pool('jobs').close();
  await expect(tree.submit('jobs', 'c')).rejects.toThrow('jobs is closed');
  await tree.exit('b');
  expect(await tree.end()).toMatchObject({ exitCode: 1, reason: 'jobs had a failed job: a exited with code 3' });
});

test('a pool that has had a failed job makes a stop exit 1', async () => {
  const tree = await poolWith('', 'a');
  await tree.exit('a', 3);
  expect(await tree.stop()).toMatchObject({ exitCode: 1, culprit: { name: 'a' } });
});

describe('when something that it needs fails, a job that waits for room', () => {
  const DB = '{ name: db, run: db, essential: false }';

  test('is skipped at once, and stays in the report as a failed job', async () => {
    const tree = await up(`ordered: [${DB}, { name: jobs, dynamic: { max: 1 } }]`);
    await tree.submit('jobs', 'a');
    const job = await tree.submit('jobs', 'b');
    await tree.submit('jobs', 'c');
    await tree.exit('db', 3);
    expect(await tree.states()).toMatchObject({ a: 'starting', b: 'skipped', c: 'skipped' });
    await expect(job.admission).rejects.toThrow('b was skipped: it needs db');
    await tree.exit('a');
    expect(tree.summary).toBeUndefined();
    expect(await tree.stop()).toMatchObject({ exitCode: 1, reason: expect.stringContaining('had 2 failed jobs') });
  });

  test('is skipped at once for a need of its own, wherever it is in the queue', async () => {
    const members = '{ name: part, task: part, replicas: 2 }, { name: last, task: last, needs: db }';
    const pool = `{ name: jobs, needs: setup, dynamic: { max: 1, members: [${members}] } }`;
    const tree = await up(`parallel: [${DB}, { name: setup, task: setup }, ${pool}]`);
    await tree.exit('setup');
    await tree.exit('db', 3);
    expect(tree.eventsOf('member-skipped')).toMatchObject([{ name: 'last' }]);
  });
});

test('jobs that wait for room keep their order through a restart of something that they need', async () => {
  const tree = await up('ordered: [{ name: db, run: db, restart: always }, { name: jobs, dynamic: { max: 1 } }]');
  for (const name of ['a', 'b', 'c', 'd']) await tree.submit('jobs', name);
  await tree.exit('db', 3);
  await tree.pass(1000);
  for (const name of ['a', 'b', 'c']) await tree.exit(name);
  expect(tree.spawned).toEqual(['db', 'a', 'db', 'b', 'c', 'd']);
});

test.each([
  [0, ['report']],
  [3, []],
])('with close: true, a job that exits %i leaves %j running after the pool', async (code, running) => {
  const tree = await up(`
    ordered:
      - { name: jobs, dynamic: { close: true, members: [{ name: a, task: a }] } }
      - { name: report, task: report }`);
  expect(tree.running).toEqual(['a']);
  await tree.exit('a', code);
  expect(tree.running).toEqual(running);
});

test('a member that has ended cannot be restarted, but its name can be submitted again', async () => {
  const tree = await poolWith('members: [{ name: a, task: a }]', 'b');
  await tree.exit('a');
  await tree.exit('b');
  expect((await tree.ask('restart', 'a')).refusal).toContain('has ended and given up its place');
  await tree.submit('jobs', 'b');
  expect(tree.running).toEqual(['b']);
});

test('a pool that is stopped takes no job until it is restarted, and does not run its old jobs again', async () => {
  const tree = await up('parallel: [{ name: jobs, dynamic: {} }]');
  await tree.submit('jobs', 'a');
  await tree.ask('stop', 'jobs');
  await expect(tree.submit('jobs', 'b')).rejects.toThrow('jobs is stopped');
  await tree.ask('restart', 'jobs');
  await tree.submit('jobs', 'b');
  expect(tree.running).toEqual(['b']);
});

test('only the latest 100 jobs that have ended are remembered, and the first that failed', async () => {
  const tree = await up('{ name: jobs, dynamic: { max: 1 } }', { onSpawn: (process) => process.exitAfter(1, 3) });
  for (let count = 0; count < 120; count++) tree.control.pool('jobs').submit({ command: ['job'] });
  await tree.pass(1000);
  const [, ...remembered] = Object.keys(await tree.states());
  expect(remembered).toHaveLength(100);
  expect(remembered.slice(0, 2)).toEqual(['jobs.1', 'jobs.22']);
});

test.each([
  ['pool', 0],
  ['pool', 1],
  [undefined, 0],
])('a wait for %s, once closed, lasts until its last job has exited %i', async (name, exitCode) => {
  const tree = await up('{ name: pool, dynamic: {} }');
  await tree.submit('pool', 'job');
  tree.control.pool('pool').close();
  const request = await tree.wait(name);
  expect(request).toEqual({});
  await tree.exit('job', exitCode);
  expect(request.answer).toMatchObject({ exitCode });
});
