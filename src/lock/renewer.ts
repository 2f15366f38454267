import { toError } from '../runner/runner.ts';
import { sleep } from '../util/sleep.ts';
import type { Terms } from './claim-session.ts';
import { CALL_TIMEOUT_MS, withinTime } from './store.ts';

export interface RenewalListener {
  /** The request that was sent at `sentAt` succeeded. */
  renewed(sentAt: number): void;
  /** Another owner has the key. Returns whether to go on trying. */
  refused(): boolean;
}

const RELEASE_TIMEOUT_MS = 2000;
/** A value that keeps changing is published no more often than this. */
const PUBLISH_EVERY_MS = 100;

/** Renews a claim every fifth of its TTL, which leaves time for a stalled attempt and a new one before two thirds. */
export class Renewer {
  readonly #terms: Terms;
  readonly #stopped = new AbortController();
  readonly #renewing: Promise<void>;
  #refused = false;
  #lastSentAt = -Infinity;
  /** Aborts to end the pause before the next renewal. */
  #wake = new AbortController();

  constructor(terms: Terms, claimedAt: number, listener: RenewalListener) {
    this.#terms = terms;
    const unwatch = terms.watchValue(() => this.#wake.abort());
    this.#renewing = this.#renew(claimedAt, listener).finally(unwatch);
  }

  /** Stops renewing and gives the claim back. If that fails, the claim expires. */
  async release(): Promise<void> {
    const { store, key, owner } = this.#terms;
    this.#stopped.abort();
    this.#wake.abort();
    // A renewal that landed after the release would claim the key anew.
    await this.#renewing;
    if (this.#refused) return;
    try {
      await withinTime(store, RELEASE_TIMEOUT_MS, (abort) => store.release(key, owner, abort));
      this.#terms.tell({ type: 'released' });
    } catch (error) {
      this.#terms.tell({
        type: 'trouble',
        message: `it was not released, and is left to expire: ${toError(error).message}`,
      });
    }
  }

  /** Waits until `next`, or until the value changes. Resolves with whether to renew. */
  async #pause(next: number): Promise<boolean> {
    const early = !(await sleep(next - performance.now(), this.#wake.signal));
    if (early)
      await sleep(Math.min(this.#lastSentAt + PUBLISH_EVERY_MS, next) - performance.now(), this.#stopped.signal);
    this.#wake = new AbortController();
    this.#lastSentAt = performance.now();
    return !this.#stopped.signal.aborted;
  }

  async #renew(claimedAt: number, listener: RenewalListener): Promise<void> {
    const terms = this.#terms;
    const interval = terms.ttl / 5;
    const patience = Math.min(Math.max(interval, 300), CALL_TIMEOUT_MS);
    for (let next = claimedAt + interval; await this.#pause(next); ) {
      const sentAt = performance.now();
      try {
        this.#refused = !(await withinTime(terms.store, patience, (abort) => terms.lock(abort)));
      } catch (error) {
        terms.noteTrouble(toError(error).message);
        next = sentAt + Math.min(terms.retryPause(), interval / 2);
        continue;
      }
      terms.noteTrouble(undefined);
      if (!this.#refused) listener.renewed(sentAt);
      else if (!listener.refused()) return;
      next = sentAt + (this.#refused ? terms.retryPause() : interval);
    }
  }
}
