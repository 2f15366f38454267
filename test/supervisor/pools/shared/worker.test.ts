import { describe, expect, test } from 'vitest';
import { StoreError } from '../../../../src/lock/store.ts';
import { readHost } from '../../../../src/queue/hosts.ts';
import { readAdvertisement } from '../../../../src/supervisor/pools/capacity.ts';
import { HEAD_BYTES, TAIL_BYTES } from '../../../../src/supervisor/pools/shared/output-log.ts';
import { fleet, QUEUE, TTL_MS, warningsOf } from './fleet.ts';

async function oneHost(settings?) {
  const world = await fleet();
  return { ...world, host: await world.join(settings) };
}

const textOf = (chunks) => chunks.flatMap(({ pieces }) => pieces.map(([, data]) => atob(data))).join('');

describe('the result of a job', () => {
  test('has its exit code, and a failure does not fail the host', async () => {
    const { start, add } = await fleet();
    const host = await start(`{ name: pool, terminationSignal: SIGTERM, dynamic: { ${QUEUE} } }`);
    const [bad, good] = [await add('bad'), await add('good')];
    await host.exit('bad', 3);
    await host.exit('good');
    expect([bad.result, good.result]).toEqual([
      { format: 1, state: 'failed', exitCode: 3, error: 'exited with code 3' },
      { format: 1, state: 'finished', exitCode: 0, error: null },
    ]);
    expect(await host.stop()).toMatchObject({ exitCode: 0, failed: false });
  });

  test('does not fail a pool that is not essential either', async () => {
    const { start, add } = await fleet();
    const host = await start(
      `parallel: [{ name: web, run: web }, { name: pool, essential: false, dynamic: { ${QUEUE} } }]`,
    );
    await add('bad');
    await host.exit('bad', 3);
    host.control.pool('pool').close();
    await host.pass();
    expect(await host.states()).toMatchObject({ pool: 'finished' });
  });

  test('comes after its retries, each with its own timeout', async () => {
    const { host, add, pass } = await oneHost();
    const job = await add('slow', { timeout: 1000, retry: 2 });
    await pass(10_000);
    expect(host.spawned).toEqual(['slow', 'slow', 'slow']);
    expect(job).toMatchObject({ attempts: 3, result: { state: 'failed', exitCode: 124 } });
  });

  test.each([
    ['a directory', { cwd: '/' }, 'its data is not valid'],
    ['a NUL', { command: ['make', 'a\0b'] }, 'its command is not valid'],
    ['a timeout below 0', { timeout: -1 }, 'its timeout is not valid'],
    ['another format', { format: 2 }, 'its format is not valid'],
    [
      "another program than its lane's",
      { command: ['sh'], program: 'make' },
      'it was queued for another program than its own',
    ],
  ])('is a failure with no run if it has %s', async (_, data, why) => {
    const { host, add } = await oneHost('allow: make');
    const job = await add('make', { retry: 3, ...data });
    expect(host.spawned).toEqual([]);
    expect(job).toMatchObject({
      attempts: 1,
      result: { state: 'failed', exitCode: 126, error: `was not run: ${why}` },
    });
  });

  test.each([
    ['in the queue', ({ database }, job) => database.cancel(job)],
    ['on its host', ({ host }) => host.ask('stop', 'build')],
  ])('is "cancelled", with no retry, if it is cancelled %s', async (_, cancel) => {
    const world = await oneHost();
    const job = await world.add('build', { retry: 3 });
    await cancel(world, job);
    await world.pass();
    expect(world.host.running).toEqual([]);
    expect(job).toMatchObject({ attempts: 1, result: { state: 'cancelled', exitCode: 143 } });
  });

  test('is "cancelled" if that is asked during the pause before a retry', async () => {
    const { host, add, database, pass } = await oneHost();
    const job = await add('build', { retry: 3 });
    await host.exit('build', 1);
    database.cancel(job);
    await pass(5000);
    expect({ runs: host.spawned.length, state: job.result.state }).toEqual({ runs: 1, state: 'cancelled' });
  });
});

test('a job whose name is taken or not valid gets one from the pool', async () => {
  const { host, add } = await oneHost();
  await add('pool0', { command: ['a'] });
  await add('\x1b[2J', { command: ['b'] });
  expect(Object.keys(await host.states())).toEqual(['pool0', 'pool0.1', 'pool0.2']);
});

describe('output', () => {
  test('is stored as it comes, and only for a job that is waited for', async () => {
    const { host, add, pass } = await oneHost();
    const [watched, unwatched] = [await add('watched', { wait: true }), await add('unwatched')];
    for (const name of host.running) await host.print(name, 'hello');
    await pass(300);
    expect({ watched: textOf(watched.chunks), unwatched: unwatched.chunks }).toEqual({
      watched: 'hello\n',
      unwatched: [],
    });
  });

  test('is cut in the middle, and the cut is counted', async () => {
    const { host, add, pass } = await oneHost();
    const job = await add('noisy', { wait: true });
    const lines = Array.from({ length: 300 }, (_, index) => `${index}`.padEnd(10_000, '.'));
    for (const line of lines) await host.print('noisy', line);
    await host.exit('noisy');
    await pass();
    const [whole, head, tail] = [
      `${lines.join('\n')}\n`,
      textOf(job.chunks.slice(0, -1)),
      textOf(job.chunks.slice(-1)),
    ];
    expect(head.length).toBeGreaterThan(HEAD_BYTES - 20_000);
    expect(tail.length).toBeGreaterThan(TAIL_BYTES - 20_000);
    expect(head.length + tail.length).toBeLessThanOrEqual(HEAD_BYTES + TAIL_BYTES);
    expect(head + whole.slice(head.length, head.length + job.chunks.at(-1).cut) + tail === whole).toBe(true);
  });
});

describe('a host', () => {
  test('publishes its capacity with no presence of its own, and withdraws it at its end', async () => {
    const { host, add, pass, database } = await oneHost('max: 2, memory: 16');
    await add('build', { memory: 6 });
    await pass(1000);
    const [claim] = database.claims.values();
    expect(readAdvertisement(claim)).toMatchObject({ open: true, memory: { remaining: 10 }, slots: { remaining: 1 } });
    expect(readHost(claim.value)).toMatchObject({
      session: claim.key,
      queue: 'builds',
      local: { memory: 0, slots: 0 },
    });
    await host.stop();
    expect({ claims: database.claims.size, timers: host.host.clock.pending }).toEqual({ claims: 0, timers: 0 });
  });

  test('tells the others that it takes no jobs, for as long as a need of its pool is unmet', async () => {
    const { start, pass, database } = await fleet();
    const host = await start(`parallel: [{ name: db, run: db }, { name: pool, needs: db, dynamic: { ${QUEUE} } }]`);
    const isOpenAfter = async (request) => {
      await host.ask(request, 'db');
      await pass(TTL_MS / 4);
      const [claim] = database.claims.values();
      return readHost(claim.value).open;
    };
    expect({ stop: await isOpenAfter('stop'), restart: await isOpenAfter('restart') }).toEqual({
      stop: false,
      restart: true,
    });
  });

  test('that is closed takes no more, and ends once the queue has its last result', async () => {
    const { host, add, pass, database } = await oneHost();
    const running = await add('running');
    host.control.pool('pool0').close();
    const later = await add('later');
    database.isDown = true;
    await host.exit('running');
    await pass(2 * TTL_MS);
    expect(host.summary).toBeUndefined();
    database.isDown = false;
    expect(await host.end()).toMatchObject({ exitCode: 0 });
    expect({ running: running.result.state, later: later.state }).toEqual({ running: 'finished', later: 'waiting' });
  });

  test('that stops hands back what it has not started, and its running jobs are lost or retried', async () => {
    const { host, add, database, pass } = await oneHost();
    const [once, again] = [await add('once'), await add('again', { retry: 1 })];
    host.link.latency = () => 50;
    const unstarted = database.add('unstarted');
    while (unstarted.state === 'waiting') await pass(1);
    expect(await host.stop()).toMatchObject({ exitCode: 0, cutShort: ['once', 'again'] });
    expect({ once, again, unstarted }).toMatchObject({
      once: { result: { state: 'lost', error: 'was cut short by a stop of its host' } },
      again: { state: 'waiting', attempts: 1 },
      unstarted: { state: 'waiting', attempts: 0 },
    });
  });

  test('that stops during an outage waits only a little, and says what the queue has not got', async () => {
    const { host, add, clock } = await oneHost();
    await add('build');
    host.link.is = 'silent';
    const before = clock.now();
    expect(await host.stop()).toMatchObject({ exitCode: 0 });
    expect(clock.now() - before).toBeLessThan(9000);
    expect(warningsOf(host)).toContain('the queue of pool0 has not got 1 result; those jobs will count as lost');
  });

  test('takes jobs again after a restart of its pool', async () => {
    const { start, add, pass } = await fleet();
    const host = await start(`parallel: [{ name: pool, dynamic: { ${QUEUE} } }]`);
    await add('build', { retry: 1 });
    await host.ask('restart', 'pool');
    await pass();
    expect(host.spawned).toEqual(['build', 'build']);
  });

  test('takes jobs only while it holds the lock on its pool', async () => {
    const { start, add, pass, database } = await fleet();
    const rival = { key: 'leader', owner: 'rival', until: Infinity };
    database.claims.set('leader', rival);
    const host = await start(`{ name: pool, lock: leader, dynamic: { ${QUEUE} } }`);
    const job = await add('build');
    expect(job.state).toBe('waiting');
    database.claims.delete('leader');
    await pass(1000);
    expect(host.running).toEqual(['build']);
    database.claims.set('leader', rival);
    expect(await host.end()).toMatchObject({ exitCode: 75 });
    expect(job.result.state).toBe('lost');
  });

  test('fails to start if its queue cannot be opened at all', async () => {
    const { join } = await fleet();
    const host = await join('max: 1', { openQueue: () => Promise.reject(new StoreError('bullmq is missing', true)) });
    expect(await host.end()).toMatchObject({ exitCode: 1, reason: 'pool0 bullmq is missing' });
  });
});

describe('a reload', () => {
  const manifest = (settings) => `parallel: [{ name: pool, dynamic: { ${settings} } }]`;

  test('applies another `allow` at once, and leaves running jobs alone', async () => {
    const { start, add, pass } = await fleet();
    const host = await start(manifest(`${QUEUE}, allow: make`));
    await add('make');
    await add('cc');
    await host.reload(manifest(`${QUEUE}, allow: cc`));
    await add('make2', { command: ['make'] });
    await pass(1000);
    expect({ spawned: host.spawned, running: host.running }).toEqual({
      spawned: ['make', 'cc'],
      running: ['cc', 'make'],
    });
  });

  test('moves the pool to another `queue`', async () => {
    const { start, add, pass } = await fleet();
    const host = await start(manifest(QUEUE));
    const old = await add('old', { retry: 1 });
    await add('new', { queue: 'deploys' });
    await host.reload(manifest(QUEUE.replace('builds', 'deploys')));
    await pass();
    expect({ running: host.running, old: old.state }).toEqual({ running: ['new'], old: 'waiting' });
  });
});

describe('when the database is down', () => {
  test('at the start, the pool is ready, runs local jobs, warns once, and joins later', async () => {
    const { join, database, pass, add } = await fleet();
    database.isDown = true;
    const host = await join();
    await host.submit('pool0', 'local');
    await pass(60_000);
    expect(warningsOf(host)).toEqual(['the queue of pool0: cannot reach the fake database; trying again']);
    database.isDown = false;
    await add('shared');
    await pass(1000);
    expect(host.running).toEqual(['local', 'shared']);
  });

  test('briefly, jobs run on, and their output and results are written afterwards', async () => {
    const { host, add, database, pass } = await oneHost();
    const [short, long] = [await add('short', { wait: true }), await add('long')];
    database.isDown = true;
    await host.print('short', 'done');
    await host.exit('short');
    await pass(0.4 * TTL_MS);
    database.isDown = false;
    await pass(TTL_MS);
    expect({
      short: short.result.state,
      output: textOf(short.chunks),
      long: long.state,
      running: host.running,
    }).toEqual({
      ...{ short: 'finished', output: 'done\n', long: 'active' },
      running: ['long'],
    });
  });

  test('for long, shared jobs are stopped, local ones run on, and no other host calls a finished job lost', async () => {
    const { host, add, database, pass, join } = await oneHost();
    await host.submit('pool0', 'local');
    const [short, long] = [await add('short'), await add('long')];
    await join();
    await pass(3000);
    database.isDown = true;
    await host.exit('short');
    await pass(4 * TTL_MS);
    expect(host.running).toEqual(['local']);
    database.isDown = false;
    await pass(5000);
    expect({ short: short.result.state, long: long.result.state }).toEqual({ short: 'finished', long: 'lost' });
    expect(
      [...database.claims.values()].filter(({ value, until }) => until > performance.now() && readHost(value)?.open),
    ).toHaveLength(2);
  });

  test('a job that was taken with no answer is handed back, and runs once', async () => {
    const { host, database, pass } = await oneHost();
    const job = database.add('build');
    while (database.calls.take === 0) await pass(1);
    host.link.is = 'deaf';
    await pass(100);
    expect({ state: job.state, spawned: host.spawned }).toEqual({ state: 'active', spawned: [] });
    host.link.is = 'up';
    await pass(2000);
    expect({ attempts: job.attempts, spawned: host.spawned }).toEqual({ attempts: 0, spawned: ['build'] });
  });
});

describe('the job of a host that is cut off', () => {
  test.each([
    [0, [], 'lost'],
    [1, ['build'], undefined],
  ])('with %i retries is killed before another host acts', async (retry, elsewhere, state) => {
    const { host, add, join, pass } = await oneHost();
    const job = await add('build', { retry });
    const process = host.process('build').ignore();
    const other = await join();
    host.link.is = 'silent';
    while (job.attempts === 0) await pass(50);
    expect(process.status).toEqual({ code: null, signal: 'SIGKILL' });
    await pass(1000);
    expect({ elsewhere: other.running, state: job.result?.state }).toEqual({ elsewhere, state });
    host.link.is = 'up';
    await pass(TTL_MS);
    expect({ attempts: job.attempts, summary: host.summary }).toEqual({ attempts: 1, summary: undefined });
  });
});
