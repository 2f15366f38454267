import { plainReason } from './errors.ts';

const WARN_EVERY_MS = 60_000;

/**
 * Keeps the failure of an observer away from what it observes. A failure becomes the warning "cannot WHAT: REASON",
 * which is given at most once a minute for each `what`.
 */
export class ErrorBoundary {
  readonly #warn: (message: string) => void;
  readonly #now: () => number;
  /** The warnings of the last minute, oldest first. */
  readonly #warnedAt = new Map<string, number>();

  constructor(warn: (message: string) => void, now: () => number = () => performance.now()) {
    this.#warn = warn;
    this.#now = now;
  }

  report(what: string, error: unknown): void {
    const now = this.#now();
    for (const [earlier, time] of this.#warnedAt) {
      if (now - time < WARN_EVERY_MS) break;
      this.#warnedAt.delete(earlier);
    }
    if (this.#warnedAt.has(what)) return;
    this.#warnedAt.set(what, now);
    this.#warn(`cannot ${what}: ${plainReason(error)}`);
  }

  /** The result of `work`, or undefined if it throws. */
  attempt<T>(what: string, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      this.report(what, error);
      return undefined;
    }
  }

  /** The result of `work`, or undefined if it throws or rejects. */
  async attemptAsync<T>(what: string, work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      this.report(what, error);
      return undefined;
    }
  }
}
