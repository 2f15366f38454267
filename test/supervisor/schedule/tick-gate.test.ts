import { expect, onTestFinished, test } from 'vitest';
import '../../../src/lock/runners.ts';
import { checkClaim } from '../../../src/lock/store.ts';
import { loadManifestText } from '../../../src/manifest/load.ts';
import { Control } from '../../../src/supervisor/control.ts';
import { Marker } from '../../../src/supervisor/schedule/marker.ts';
import { Supervisor } from '../../../src/supervisor/supervisor.ts';
import { MemoryStore } from '../../simulation/driver/lock-store.ts';
import { FakeHost } from '../../support/fake-host.ts';
import { VirtualClock } from '../../support/virtual-clock.ts';

const MARKER = 'key:schedule:job';

/** Runs `text` on one host for each of `skews`. `runs` has the tick of each run, in seconds. */
async function cluster(text, skews, { lasts = 3, exitCode = () => 0, latency = 0 } = {}) {
  const manifests = await Promise.all(skews.map(() => loadManifestText(text)));
  const clock = new VirtualClock();
  const epoch = clock.time();
  onTestFinished(clock.install());
  const store = new MemoryStore(clock, { add() {} });
  // A host that is behind would otherwise begin with a tick from before the others had started.
  await store.lock({ key: MARKER, owner: '(schedule)', value: new Date(epoch).toISOString(), type: 'lock' }, 1000);
  const slow =
    (method) =>
    async (...args) => {
      await new Promise((resolve) => clock.after(latency * clock.random(), resolve));
      return store[method](...args);
    };
  const methods = ['acquire', 'renew', 'release', 'fetch', 'lock', 'close'].map((name) => [name, slow(name)]);
  const remote = { description: store.description, ...Object.fromEntries(methods) };
  const [runs, events] = [[], []];
  const hosts = skews.map((skew, index) => {
    const onSpawn = (process) => {
      expect(hosts.filter(({ host }) => host.table.size > 0).length, 'hosts with a run').toBeLessThan(2);
      runs.push((Date.parse(process.env.JANN_DUE_AT) - epoch) / 1000);
      process.obey();
      process.exitAfter(lasts, exitCode(runs.length));
    };
    const host = new FakeHost({ clock: { ...clock, time: () => clock.time() + skew }, onSpawn });
    const output = { defaultEnv: {}, backlog() {}, flushed: async () => {} };
    const supervisor = new Supervisor({ manifest: manifests[index], host, output, openStore: async () => remote });
    supervisor.events.subscribe((event) => events.push(event));
    void supervisor.run();
    return supervisor;
  });
  const total = (count) => hosts.reduce((sum, { nodes }) => sum + nodes.get('job').schedule.record[count], 0);
  const said = (type) => events.flatMap((event) => (event.type === type && (event.message ?? event.reason)) || []);
  return { clock, store, hosts, runs, total, said };
}

const locked = (schedule, keys = '') => `{ name: job, task: job, lock: key, schedule: ${schedule}, ${keys} }`;
const range = (first, last, step = 1) => Array.from({ length: (last - first) / step + 1 }, (_, n) => first + n * step);

test.each([
  ['the same clocks', [0, 0, 0], 0],
  ['clocks a little apart, and a slow store', [0, -5, -30], 20],
  ['clocks that are whole periods apart', [0, -3000, -7000], 0],
  ['those, and a slow store', [0, -3000, -7000], 20],
  ['clocks apart by more than a period', [0, -2300, -4900], 20],
])('each tick runs once with %s', async (_, skews, latency) => {
  for (const overlap of ['skip', 'queue']) {
    const { clock, runs, total } = await cluster(locked(`{ every: 1s, overlap: ${overlap} }`), skews, { latency });
    await clock.advance(30_900);
    expect({ overlap, runs, failures: total('failures') }).toEqual({ overlap, runs: range(1, 30), failures: 0 });
  }
});

test('when the host that is ahead goes, the others repeat none of its ticks and lose none', async () => {
  const { clock, runs, hosts } = await cluster(locked('every 1s'), [0, -3500]);
  await clock.advance(10_500);
  new Control(hosts[0]).down();
  await clock.advance(10_200);
  expect(runs).toEqual(range(1, 17));
});

test.each([
  ['skip', [10, 30, 50]],
  ['queue', [10, 20, 40, 50]],
])('with overlap: %s, a run on another host is an overlap too', async (overlap, expected) => {
  const { clock, runs, total } = await cluster(locked(`{ every: 10s, overlap: ${overlap} }`), [0, -1000], {
    lasts: 16_000,
  });
  await clock.advance(59_000);
  expect({ runs, failures: total('failures') }).toEqual({ runs: expected, failures: 0 });
});

test('the host that began a tick retries it', async () => {
  const text = locked('every 10s', 'restart: { delay: 2s }');
  const { clock, runs } = await cluster(text, [0, -1000], { exitCode: (count) => (count === 1 ? 3 : 0) });
  await clock.advance(25_000);
  expect(runs).toEqual([10, 10, 20]);
});

test('a run by name waits for the lock, and ignores the marker', async () => {
  const { clock, runs, hosts } = await cluster(locked('every 10s'), [0, -3000], { lasts: 1000 });
  await clock.advance(10_500);
  expect(await clock.runUntil(new Control(hosts[1]).restart('job'))).toMatchObject({ exitCode: 0 });
  expect(runs, 'the second has no tick').toEqual([10, Number.NaN]);
});

test('a store that is down fails the run, and the next tick runs', async () => {
  const { clock, runs, store, hosts } = await cluster(locked('every 10s'), [0]);
  store.is = 'down';
  await clock.advance(11_000);
  const { lastRun } = hosts[0].nodes.get('job').schedule.record;
  expect(lastRun).toMatchObject({ outcome: 'failed', error: expect.stringContaining('cannot reach') });
  store.is = 'up';
  await clock.advance(10_000);
  expect(runs).toEqual([20]);
});

test('a marker from the far future does not stop the schedule', async () => {
  const { clock, runs, store, said } = await cluster(locked('every 10s'), [0]);
  await store.lock({ key: MARKER, owner: '(schedule)', value: '2040-01-01T00:00:00Z', type: 'lock' }, 1000);
  await clock.advance(21_000);
  expect({ runs, said: said('warning') }).toEqual({ runs: [10, 20], said: [expect.stringContaining('is wrong')] });
});

test('the longest key has a marker that fits a store', () => {
  const [one, other] = ['a', 'b'].map((last) => new Marker({ key: 'k'.repeat(254) + last }, 'job').key);
  expect(() => checkClaim({ key: one })).not.toThrow();
  expect(one).not.toBe(other);
});

const UNDER_A_LEADER = '{ lock: key, parallel: [{ name: job, task: job, schedule: every 10s }] }';

async function handOver(skew, at) {
  const result = await cluster(UNDER_A_LEADER, [0, skew]);
  await result.clock.advance(at);
  new Control(result.hosts[0]).down();
  await result.clock.advance(35_000 - at);
  return { runs: result.runs, warnings: result.said('warning') };
}

test("a handover of a group's lock to a host that is behind doubles no tick", async () => {
  expect(await handOver(-4000, 10_500)).toEqual({ runs: [10, 20, 30], warnings: [] });
});

test('a handover to a host that is ahead says which tick fell between the two', async () => {
  const warnings = ['no host has made the run due at 2030-01-01T00:00:20Z'];
  expect(await handOver(4000, 18_000)).toEqual({ runs: [10, 30], warnings });
});
