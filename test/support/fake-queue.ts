import { StoreError } from '../../src/lock/store.ts';
import { CANCELLED_RESULT, FORMAT, laneName } from '../../src/queue/format.ts';
import { MOST_COUNTED } from '../../src/queue/queue.ts';

/** Its clock is far from the hosts', which must not matter. */
const DATABASE_AHEAD_MS = 7 * 60_000;
const CALL_LIMIT_MS = 5000;

/** A database in memory, with a `WorkQueue` and a `LockStore` for each host that connects. */
export class FakeDatabase {
  isDown = false;
  /** In the order of their lanes. */
  jobs = [];
  /** How often each method of the queue was called. */
  calls = { survey: 0, take: 0, handBack: 0, retry: 0, finish: 0, addOutput: 0, trim: 0, prepare: 0 };
  claims = new Map();
  #clock;
  #listeners = new Set<() => void>();
  #serial = 0;

  constructor(clock) {
    this.#clock = clock;
  }

  /** Its program has its name, unless `command` is given. */
  add(name, { queue = 'builds', memory = 0, disk = 0, command = [name], program = command[0], ...data } = {}) {
    const job = {
      ...{ id: name, name, lane: { queue, memory, disk, program }, submittedAt: this.#now(), serial: ++this.#serial },
      ...{ state: 'waiting', attempts: 0, isCancelled: false, chunks: [] },
      data: { format: FORMAT, command, retry: 0, wait: false, ...data },
    };
    this.jobs.push(job);
    this.#notify();
    return job;
  }

  cancel(job) {
    job.isCancelled = true;
    if (job.state === 'waiting') Object.assign(job, { state: 'ended', result: CANCELLED_RESULT });
    this.#notify();
  }

  /**
   * A host's connection. It `is` up, `down` (calls fail), `silent` (they time out) or `deaf` (they take effect, and
   * then fail). Each way takes `latency` ms.
   */
  connect(latency = () => 1) {
    const link = { is: 'up', latency };
    const pause = (ms, abort = undefined) =>
      new Promise((resolve) => {
        const cancel = this.#clock.after(ms, resolve);
        abort?.addEventListener('abort', () => resolve(cancel()));
      });
    const call = async (act, abort) => {
      await pause(link.latency());
      const is = this.isDown ? 'down' : link.is;
      const answer = is === 'up' || is === 'deaf' ? act() : undefined;
      await pause(is === 'silent' && !abort?.aborted ? CALL_LIMIT_MS : link.latency(), abort);
      if (is !== 'up') throw new StoreError('cannot reach the fake database', false);
      return answer;
    };
    const remote = (methods, send) =>
      Object.fromEntries(
        Object.entries(methods).map(([name, act]) => [name, (...args) => send(name, () => act(...args), args)]),
      );
    const openQueue = () => {
      const closed = new AbortController();
      const watch = (_queue, _topic, listener) => {
        const tell = () => link.is === 'up' && listener();
        this.#listeners.add(tell);
        closed.signal.addEventListener('abort', () => this.#listeners.delete(tell));
      };
      const counted = (name, act) => {
        this.calls[name]++;
        return call(act, AbortSignal.any([closed.signal]));
      };
      return { ...remote(this.#queue(), counted), watch, close: () => closed.abort() };
    };
    const store = remote(this.#store(), (_name, act, args) => call(act, args.at(-1)));
    return Object.assign(link, { openQueue, store: { ...store, description: 'the fake database', async close() {} } });
  }

  #now() {
    return this.#clock.now() + DATABASE_AHEAD_MS;
  }

  #notify() {
    for (const listener of this.#listeners) listener();
  }

  #queue() {
    const having = (state) => this.jobs.filter((job) => job.state === state);
    const whileHeld = (change) => (hold, detail) => {
      const job = having('active').find(({ id, token }) => id === hold.id && token === hold.token);
      if (job) change(job, detail);
    };
    const toFront = (job) => {
      job.state = 'waiting';
      this.jobs = [job, ...this.jobs.filter((other) => other !== job)];
      this.#notify();
    };
    return {
      prepare() {},
      trim() {},
      survey: (queue) => {
        const lanes = new Map();
        for (const { lane, submittedAt: since, serial } of having('waiting').filter(
          (job) => job.lane.queue === queue,
        )) {
          const head = lanes.get(laneName(lane)) ?? { lane: { ...lane }, since, serial, count: 0 };
          lanes.set(laneName(lane), { ...head, count: Math.min(head.count + 1, MOST_COUNTED) });
        }
        return {
          now: this.#now(),
          waiting: [...lanes.values()].sort((a, b) => a.since - b.since || a.serial - b.serial),
          active: having('active').flatMap((job) =>
            job.lane.queue === queue ? { ...job, retry: job.data.retry } : [],
          ),
        };
      },
      take(lane, token) {
        const job = having('waiting').find((one) => laneName(one.lane) === laneName(lane));
        return job && { ...Object.assign(job, { state: 'active', token }) };
      },
      handBack: whileHeld(toFront),
      retry: whileHeld((job, lastError) => toFront(Object.assign(job, { lastError, attempts: job.attempts + 1 }))),
      finish: whileHeld((job, result) => Object.assign(job, { state: 'ended', result, attempts: job.attempts + 1 })),
      addOutput: ({ id }, chunk) => void this.jobs.find((job) => job.id === id).chunks.push(chunk),
    };
  }

  #store() {
    const isHeld = (claim) => claim?.until > this.#clock.now();
    const keep = (claim, seconds) =>
      this.claims.set(claim.key, { ...claim, until: this.#clock.now() + seconds * 1000 });
    return {
      lock: (claim, seconds) => {
        const held = this.claims.get(claim.key);
        return (!isHeld(held) || held.owner === claim.owner) && Boolean(keep(claim, seconds));
      },
      // As in the SQL store, an expired claim can be renewed until somebody else has won it.
      renew: (claim, { ttlSeconds }) =>
        this.claims.get(claim.key)?.owner === claim.owner && keep(claim, ttlSeconds) ? 'renewed' : 'not-found',
      release: (key, owner) =>
        this.claims.get(key)?.owner === owner && this.claims.delete(key) ? 'released' : 'not-found',
      fetch: (key) => [this.claims.get(key)].find(isHeld),
      fetchAll: (type) => [...this.claims.values()].filter((claim) => claim.type === type && isHeld(claim)),
    };
  }
}
