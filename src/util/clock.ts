/** Time and chance, which tests replace. Times are in milliseconds. */
export interface Clock {
  /** Monotonic time, as `performance.now()`. */
  now(): number;
  /** Time since the epoch, as `Date.now()`. */
  time(): number;
  /** Calls `callback` once after `ms`. Returns a function that cancels the call. */
  after(ms: number, callback: () => void): () => void;
  /** Calls `callback` once pending I/O has been handled, as `setImmediate`. */
  afterIo(callback: () => void): void;
  /** A number from 0 up to, but not including, 1. */
  random(): number;
}

export const systemClock: Clock = {
  now: () => performance.now(),
  time: () => Date.now(),
  after(ms, callback) {
    const timer = setTimeout(callback, ms);
    return () => clearTimeout(timer);
  },
  afterIo: (callback) => void setImmediate(callback),
  random: () => Math.random(),
};
