import { checkDurations } from '../util/units.ts';

/** Times are in milliseconds. */
export interface BudgetOptions {
  /** The first pause. It doubles with each restart in the window. Default: 100. */
  readonly delay?: number | undefined;
  /** The longest pause. Default: 10 s, or `delay` if that is longer. */
  readonly maxDelay?: number | undefined;
  /** The restarts allowed within `window`. One more end fails with a `RestartLimitError`. Default: 10. */
  readonly limit?: number | undefined;
  /** Default: 60 s. */
  readonly window?: number | undefined;
}

const JITTER = 1.25;

/** Counts restarts within a window of time, and gives each a longer pause than the one before. */
export class RestartBudget {
  readonly limit: number;
  readonly window: number;
  readonly #delay: number;
  readonly #maxDelay: number;
  /** Only time forgives a restart. If being ready did, a service that crashes just after that would loop for ever. */
  readonly #recent: number[] = [];

  constructor({ limit = 10, window = 60_000, delay, maxDelay }: BudgetOptions) {
    this.limit = limit;
    this.window = window;
    this.#delay = delay ?? Math.min(100, maxDelay ?? Infinity);
    this.#maxDelay = maxDelay ?? Math.max(10_000, this.#delay);
    checkDurations({ delay: this.#delay, maxDelay: this.#maxDelay });
  }

  /** Takes one restart and returns the pause before it, or nothing if none is left. `random` is from 0 to 1. */
  take(now: number, random: number): number | undefined {
    const recent = this.#recent;
    while (now - (recent[0] ?? now) > this.window) recent.shift();
    if (recent.length >= this.limit) return undefined;
    const doubled = this.#delay * 2 ** Math.min(recent.length, 40);
    const shortest = Math.max(this.#delay, Math.min(doubled, this.#maxDelay / JITTER));
    recent.push(now);
    return Math.round(Math.min(shortest * (1 + random * (JITTER - 1)), this.#maxDelay));
  }
}
