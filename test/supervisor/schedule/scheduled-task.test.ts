import { describe, expect, test } from 'vitest';
import { treeMetrics } from '../../../src/control/tree-metrics.ts';
import { loadManifestText } from '../../../src/manifest/load.ts';
import { reload } from '../../../src/supervisor/reload/reloader.ts';
import { up } from '../harness.ts';

const MINUTE = 60_000;
/** Where the virtual clock begins. */
const EPOCH = Date.UTC(2030, 0, 1);

const job = (keys = '', schedule = 'every 1m') => `{ name: job, task: job, schedule: ${schedule}, ${keys} }`;
const scheduleOf = async (tree) => (await tree.member('job')).schedule;
const skips = (tree) =>
  tree.eventsOf('run-skipped').map(({ dueAt, reason }) => `${(dueAt - EPOCH) / MINUTE}: ${reason}`);
const warnings = (tree) => tree.eventsOf('warning').map(({ message }) => message);

test('holds up nobody, runs at each tick, and keeps the tree running', async () => {
  const tree = await up(`ordered: [${job()}, { name: setup, task: setup }]`);
  await tree.exit('setup');
  expect({ ready: tree.ready, ...(await tree.states()) }).toEqual({ ready: true, job: 'scheduled', setup: 'finished' });
  expect(await scheduleOf(tree)).toMatchObject({ nextRunAt: EPOCH + MINUTE, lastRun: null });
  for (const minute of [1, 2]) {
    await tree.pass(MINUTE);
    expect(tree.process('job')).toMatchObject({
      startedAt: minute * MINUTE,
      env: { JANN_DUE_AT: `2030-01-01T00:0${minute}:00Z` },
    });
    await tree.exit('job');
  }
  expect(await tree.member('job')).toMatchObject({ restarts: 0, schedule: { successes: 2 } });
  expect(tree.eventsOf('starting').at(-1).reason).toBe('schedule');
  expect(await tree.stop()).toMatchObject({ exitCode: 0 });
  expect(tree.host.clock.pending).toBe(0);
});

test('a failure, a timeout and a run that is cut short are reported, and decide nothing', async () => {
  const tree = await up(`parallel: [${job('timeout: 10s')}, { name: web, run: web }]`);
  await tree.pass(MINUTE);
  await tree.exit('job', 3);
  expect((await scheduleOf(tree)).lastRun).toMatchObject({ outcome: 'failed', exitCode: 3, dueAt: EPOCH + MINUTE });
  await tree.pass(MINUTE + 10_000);
  expect(await scheduleOf(tree)).toMatchObject({ failures: 2, lastRun: { outcome: 'timed-out', exitCode: 124 } });
  expect(await tree.report()).toMatchObject({ ready: true, failure: null });
  const { samples } = (await treeMetrics(tree.supervisor)).find(({ name }) => name === 'jann_schedule_runs_total');
  expect(samples).toContainEqual({ labels: { name: 'job', outcome: 'failed' }, value: 2 });
  await tree.pass(50_000);
  expect(tree.running).toEqual(['job', 'web']);
  expect(await tree.stop()).toMatchObject({ exitCode: 0, alsoFailed: [] });
});

test('a root with a schedule is ready once, and a command runs beside it', async () => {
  const tree = await up(job('lock: key'), { command: ['tests'] });
  expect({ running: tree.running, locked: tree.owners.has('key') }).toEqual({ running: ['tests'], locked: false });
  await tree.pass(MINUTE);
  await tree.exit('job');
  expect(tree.eventsOf('tree-ready')).toMatchObject([{ afterMs: 0 }]);
  await tree.exit('tests', 7);
  expect(await tree.end()).toMatchObject({ exitCode: 7, neverStarted: [] });
});

describe('a tick during a run', () => {
  test('is skipped', async () => {
    const tree = await up(job());
    await tree.pass(2 * MINUTE);
    await tree.exit('job');
    expect({ skips: skips(tree), running: tree.running }).toEqual({
      skips: ['2: the last run is not over'],
      running: [],
    });
  });

  test('is queued, and at most one is', async () => {
    const tree = await up(job('', '{ every: 1m, overlap: queue }'));
    await tree.pass(3 * MINUTE);
    expect(skips(tree)).toEqual(['2: a later one has taken its place in the queue']);
    await tree.exit('job');
    await tree.exit('job');
    expect(tree.spawned).toEqual(['job', 'job']);
    expect((await scheduleOf(tree)).lastRun.dueAt).toBe(EPOCH + 3 * MINUTE);
  });
});

test('a tick waits for its needs, and is skipped if they cannot be met', async () => {
  const tree = await up(`parallel: [${job('needs: db')}, { name: db, run: db, essential: false }]`);
  await tree.ask('stop', 'db');
  await tree.pass(2 * MINUTE);
  expect(skips(tree)).toEqual(['1: it was still waiting for db when the next fell due']);
  await tree.ask('restart', 'db');
  await tree.exit('job');
  await tree.exit('db', 3);
  await tree.pass(MINUTE);
  expect(await tree.member('job')).toMatchObject({
    state: 'scheduled',
    schedule: { successes: 1, lastRun: { outcome: 'skipped', error: expect.stringContaining('it needs db') } },
  });
});

test('each run has its own retries', async () => {
  const tree = await up(job('restart: { limit: 1, delay: 1s, maxDelay: 1s, window: 1h }'));
  for (const _ of [1, 2]) {
    await tree.pass(MINUTE);
    await tree.exit('job', 3);
    await tree.pass(1000);
    await tree.exit('job', 3);
  }
  expect(await tree.member('job')).toMatchObject({ state: 'scheduled', restarts: 2, schedule: { failures: 4 } });
});

test('each run ends with its teardown, and leaves no process', async () => {
  const onSpawn = (process) => (process.argv[0] === 'undo' ? process.exitAfter(1, 0) : process.fork().obey());
  const tree = await up(job('stop: { run: undo, timeout: 1s }'), { onSpawn });
  await tree.pass(MINUTE);
  await tree.exit('job');
  await tree.pass(2000);
  expect({ spawned: tree.spawned, running: tree.running }).toEqual({ spawned: ['job', 'undo'], running: [] });
  expect(await tree.states()).toEqual({ job: 'scheduled' });
});

describe('by name', () => {
  test("restart runs it now, and gives that run's outcome even if another is queued", async () => {
    const tree = await up(job('', '{ every: 1m, overlap: queue }'));
    const request = await tree.ask('restart', 'job');
    await tree.print('job', 'disk full');
    await tree.pass(MINUTE);
    await tree.exit('job', 3);
    expect(request.answer).toEqual({ exitCode: 3, message: 'job exited with code 3', lastLines: ['disk full'] });
    const again = await tree.ask('restart', 'job');
    await tree.exit('job');
    expect(again.answer).toEqual({ exitCode: 0, message: 'job has finished' });
  });

  test('stop suspends it until it is restarted', async () => {
    const tree = await up(job());
    await tree.ask('stop', 'job');
    await tree.pass(5 * MINUTE);
    expect(await tree.member('job')).toMatchObject({ state: 'stopped', schedule: { nextRunAt: null } });
    expect({ spawned: tree.spawned, timers: tree.host.clock.pending }).toEqual({ spawned: [], timers: 0 });
    await tree.ask('restart', 'job');
    await tree.exit('job');
    expect(await scheduleOf(tree)).toMatchObject({ nextRunAt: EPOCH + 6 * MINUTE });
  });

  test('stop names a tick that was still waiting', async () => {
    const tree = await up(`parallel: [${job('needs: db')}, { name: db, run: db, ready: { log: up, timeout: 1h } }]`);
    await tree.pass(MINUTE);
    await tree.ask('stop', 'job');
    expect(skips(tree)).toEqual(['1: it was stopped first']);
  });

  test('restart runs one in a dormant group, and arms it', async () => {
    const tree = await up(`parallel: [{ name: web, run: web }, { name: g, autostart: false, parallel: [${job()}] }]`);
    await tree.pass(2 * MINUTE);
    const request = await tree.ask('restart', 'job');
    await tree.exit('job');
    expect({ ...request.answer, spawned: tree.spawned }).toMatchObject({ exitCode: 0, spawned: ['web', 'job'] });
    expect(await tree.states()).toMatchObject({ job: 'scheduled' });
  });
});

test.each([false, true])('a start with its group runs it only with runOnStart: %s', async (runOnStart) => {
  const tree = await up(`parallel: [{ name: g, parallel: [${job('', `{ every: 1m, runOnStart: ${runOnStart} }`)}] }]`);
  expect(tree.ready).toBe(true);
  await tree.ask('stop', 'g');
  await tree.pass(2 * MINUTE);
  expect((await tree.ask('restart', 'g')).answer).toMatchObject({ exitCode: 0 });
  expect(tree.spawned).toHaveLength(runOnStart ? 2 : 0);
  expect(warnings(tree)).toEqual([expect.stringMatching(/missed the runs due from \S+00:01:00Z to \S+00:02:00Z/)]);
});

test('a tick restarts nothing that follows its group', async () => {
  const tree = await up(
    `parallel: [{ name: g, parallel: [${job()}] }, { name: web, run: web, needs: { g: { restart: true } } }]`,
  );
  await tree.pass(MINUTE);
  await tree.exit('job');
  await tree.pass(MINUTE);
  expect(tree.spawned).toEqual(['web', 'job', 'job']);
});

test('a reload adds, changes and removes a schedule, and only arms it', async () => {
  const tree = await up('parallel: [{ name: web, run: web }, { name: job, task: job }]');
  const reloadWith = (member) => {
    tree.supervisor.reread = () => loadManifestText(`parallel: [{ name: web, run: web }, ${member}]`);
    return tree.host.clock.runUntil(reload(tree.supervisor));
  };
  await tree.exit('job');
  await reloadWith(job());
  expect(await scheduleOf(tree)).toMatchObject({ nextRunAt: EPOCH + MINUTE });
  await reloadWith(job('', 'every 5m'));
  await tree.pass(4 * MINUTE);
  expect(await scheduleOf(tree)).toMatchObject({ nextRunAt: EPOCH + 5 * MINUTE, lastRun: null });
  await reloadWith('{ name: job, task: job }');
  await tree.pass();
  await tree.exit('job');
  expect(await tree.member('job')).toMatchObject({ state: 'finished', schedule: null });
  expect(tree.host.clock.pending).toBe(0);
});
