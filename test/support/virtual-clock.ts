import { AsyncResource } from 'node:async_hooks';

const EPOCH = Date.UTC(2030, 0, 1);
const REAL = { setTimeout, clearTimeout, setInterval, clearInterval, setImmediate, clearImmediate };

/** A pending call, with the methods of Node's Timeout. Like one, it runs in the async context that created it. */
class Timer extends AsyncResource {
  referenced = true;

  constructor(callback, at) {
    super('VirtualTimer');
    this.callback = callback;
    this.at = at;
  }

  ref() {
    this.referenced = true;
    return this;
  }

  unref() {
    this.referenced = false;
    return this;
  }

  hasRef() {
    return this.referenced;
  }
}

/** A `Clock` whose time moves only when a test moves it. Calls that are due together run in the order they were made. */
export class VirtualClock {
  #now = 0;
  #randomState;
  /** Sorted with the next one last. */
  #timers = [];

  constructor(seed = 0) {
    this.#randomState = Math.imul(seed + 1, 2_654_435_761) >>> 0;
  }

  now = () => this.#now;
  time = () => EPOCH + Math.floor(this.#now);

  random = () => {
    this.#randomState = (Math.imul(this.#randomState, 1_664_525) + 1_013_904_223) >>> 0;
    return this.#randomState / 2 ** 32;
  };

  after = (ms, callback) => {
    const timer = this.#add(new Timer(callback, this.#now + asInNode(ms)));
    return () => this.#remove(timer);
  };

  afterIo = (callback) => void this.#add(new Timer(callback, this.#now));

  /** How many calls are pending. */
  get pending() {
    return this.#timers.length;
  }

  /** When the next call is due, or Infinity. */
  get nextAt() {
    return this.#timers.at(-1)?.at ?? Infinity;
  }

  /** Lets promise callbacks run until none is left. No timer fires. */
  flush() {
    return new Promise((resolve) => REAL.setImmediate(resolve));
  }

  /** Makes the next call if it is due by `limit`, and flushes. Resolves with whether there was one. */
  async step(limit = Infinity) {
    if (this.#timers.length === 0 || this.nextAt > limit) return false;
    const timer = this.#timers.pop();
    this.#now = timer.at;
    timer.runInAsyncScope(timer.callback);
    await this.flush();
    return true;
  }

  /** Moves on by `ms`, making every call that falls due. With 0, it does all that takes no time. */
  async advance(ms = 0) {
    const until = this.#now + ms;
    await this.flush();
    while (await this.step(until));
    this.#now = until;
  }

  /** Runs the clock until `promise` settles, and settles as it does. Throws if that takes more than `limitMs`. */
  async runUntil(promise, limitMs = 3_600_000) {
    let settled = false;
    const note = () => {
      settled = true;
    };
    promise.then(note, note);
    const until = this.#now + limitMs;
    await this.flush();
    while (!settled && (await this.step(until)));
    if (!settled) throw new Error(`still pending at ${this.#now} ms, with ${this.pending} timers left`);
    return promise;
  }

  /** Stands in for the global timers, `performance.now`, `Date.now` and `Math.random`. Returns a function that undoes it. */
  install() {
    const clear = (real) => (timer) => (timer instanceof Timer ? this.#remove(timer) : real(timer));
    const [realNow, realRandom] = [Date.now, Math.random];
    Object.assign(globalThis, {
      setTimeout: (callback, ms, ...args) => this.#add(new Timer(() => callback(...args), this.#now + asInNode(ms))),
      setImmediate: (callback, ...args) => this.#add(new Timer(() => callback(...args), this.#now)),
      setInterval: (callback, ms, ...args) => {
        const timer = new Timer(() => {
          timer.at += asInNode(ms);
          this.#add(timer);
          callback(...args);
        }, this.#now + asInNode(ms));
        return this.#add(timer);
      },
      clearTimeout: clear(REAL.clearTimeout),
      clearInterval: clear(REAL.clearInterval),
      clearImmediate: clear(REAL.clearImmediate),
    });
    performance.now = this.now;
    Date.now = this.time;
    Math.random = this.random;
    return () => {
      Object.assign(globalThis, REAL);
      delete performance.now;
      Date.now = realNow;
      Math.random = realRandom;
    };
  }

  #add(timer) {
    let index = this.#timers.length;
    while (index > 0 && this.#timers[index - 1].at <= timer.at) index--;
    this.#timers.splice(index, 0, timer);
    return timer;
  }

  #remove(timer) {
    const index = this.#timers.lastIndexOf(timer);
    if (index >= 0) this.#timers.splice(index, 1);
  }
}

/** Node waits 1 ms when it is given less, too much, or no number. */
const asInNode = (ms) => (ms >= 1 && ms < 2 ** 31 ? ms : 1);
