import { toError } from '../util/errors.ts';
import { sleep } from '../util/sleep.ts';
import type { ClaimSession } from './claim-session.ts';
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

/**
 * Renews a claim every fifth of its TTL. A lease counts as lost at two thirds, so one renewal can time out and the next
 * still be in time.
 */
export class Renewer {
  readonly #session: ClaimSession;
  readonly #stopped = new AbortController();
  readonly #renewing: Promise<void>;
  #refused = false;
  #lastSentAt = -Infinity;
  /** Aborts to end the pause before the next renewal. */
  #wake = new AbortController();

  constructor(session: ClaimSession, claimedAt: number, listener: RenewalListener) {
    this.#session = session;
    const unwatch = session.watchValue(() => this.#wake.abort());
    this.#renewing = this.#renew(claimedAt, listener).finally(unwatch);
  }

  /** Stops renewing and gives the claim back. If that fails, the claim expires. */
  async release(): Promise<void> {
    const { store, key, owner } = this.#session;
    this.#stopped.abort();
    this.#wake.abort();
    // Wait for a renewal in flight. If it reached the store after the release, it would claim the key again.
    await this.#renewing;
    if (this.#refused) return;
    try {
      await withinTime(store, RELEASE_TIMEOUT_MS, (abort) => store.release(key, owner, abort));
      this.#session.emit({ type: 'released' });
    } catch (error) {
      this.#session.emit({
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
    const session = this.#session;
    const interval = session.ttl / 5;
    const callTimeout = Math.min(Math.max(interval, 300), CALL_TIMEOUT_MS);
    for (let next = claimedAt + interval; await this.#pause(next); ) {
      const sentAt = performance.now();
      try {
        this.#refused = !(await withinTime(session.store, callTimeout, (abort) => session.lock(abort)));
      } catch (error) {
        session.noteTrouble(toError(error).message);
        next = sentAt + Math.min(session.retryPause(), interval / 2);
        continue;
      }
      session.noteTrouble(undefined);
      if (!this.#refused) listener.renewed(sentAt);
      else if (!listener.refused()) return;
      next = sentAt + (this.#refused ? session.retryPause() : interval);
    }
  }
}
