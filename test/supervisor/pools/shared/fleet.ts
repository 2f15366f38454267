import { onTestFinished } from 'vitest';
import { loadQueueWorker } from '../../../../src/supervisor/pools/shared/load.ts';
import { FakeDatabase } from '../../../support/fake-queue.ts';
import { VirtualClock } from '../../../support/virtual-clock.ts';
import { up } from '../../harness.ts';

export const TTL_MS = 15_000;
export const QUEUE = 'queue: { name: builds, store: "postgres://db" }';

/** Hosts that share a fake database and a virtual clock. */
export async function fleet(seed = 0) {
  // This takes real time, which the virtual clock does not wait for.
  await loadQueueWorker();
  const clock = new VirtualClock(seed);
  onTestFinished(clock.install());
  const database = new FakeDatabase(clock);
  const hosts = [];

  /** A test tree with its `link` to the database. */
  async function start(manifest, { latency, ...options } = {}) {
    const link = database.connect(latency);
    const stores = { openQueue: async () => link.openQueue(), openStore: async () => link.store };
    const tree = Object.assign(await up(manifest, { clock, ...stores, ...options }), { link });
    hosts.push(tree);
    return tree;
  }

  return {
    clock,
    database,
    hosts,
    start,
    /** A host whose root is a pool with these settings. */
    join: (settings = 'max: 8', options = {}) =>
      start(`{ name: pool${hosts.length}, dynamic: { ${settings}, ${QUEUE} } }`, options),
    pass: (ms = 100) => clock.advance(ms),
    async add(name, settings = {}) {
      const job = database.add(name, settings);
      await clock.advance(100);
      return job;
    },
    /** What runs on each host. */
    running: () => hosts.map((host) => host.running),
  };
}

export const warningsOf = (host) => host.eventsOf('tree-warning').map(({ message }) => message);
