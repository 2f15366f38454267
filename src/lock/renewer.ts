import { toError } from '../util/errors.ts';
import { sleep } from '../util/sleep.ts';
import type { ClaimSession, Renewal } from './claim-session.ts';
import { CALL_TIMEOUT_MS, type Win, withinTime } from './store.ts';

export interface RenewalListener {
  /** A request that was sent at `sentAt` succeeded. */
  renewed?(sentAt: number): void;
  /** The claim is no longer ours. Returns whether to try to win it again. */
  lost(reason: string): boolean;
}

const LOSSES = {
  'not-owner': 'it was revoked, or another owner has it',
  'not-found': 'its claim is gone from the store',
} as const;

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
  #lost = false;
  #lastSentAt = -Infinity;
  /** Aborts to end the pause before the next renewal. */
  #wake = new AbortController();

  constructor(session: ClaimSession, claimedAt: number, listener: RenewalListener) {
    this.#session = session;
    const unwatch = session.watchValue(() => this.#wake.abort());
    this.#renewing = this.#renew(claimedAt, listener).finally(unwatch);
  }

  /** Stops renewing, and gives the claim back unless it is on hold. If that fails, the claim expires. */
  async release(): Promise<void> {
    const session = this.#session;
    const { store, key, owner } = session;
    await this.#stop();
    if (this.#lost) return;
    try {
      if (session.isOnHold) await withinTime(store, CALL_TIMEOUT_MS, (abort) => session.renew(abort, 0));
      else {
        await withinTime(store, RELEASE_TIMEOUT_MS, (abort) => store.release(key, owner, abort));
        session.emit({ type: 'released' });
      }
    } catch (error) {
      this.#sayNotReleased(toError(error).message);
    }
  }

  /** Stops renewing, and keeps the claim for the rest of its TTL. */
  async leaveToExpire(why: string): Promise<void> {
    await this.#stop();
    if (!this.#lost) this.#sayNotReleased(why);
  }

  /** Waits for a request in flight. If it reached the store after a release, it might claim the key again. */
  #stop(): Promise<void> {
    this.#stopped.abort();
    this.#wake.abort();
    return this.#renewing;
  }

  #sayNotReleased(why: string): void {
    this.#session.emit({ type: 'trouble', message: `it was not released, and is left to expire: ${why}` });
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
      let outcome: Renewal | Win | undefined;
      try {
        outcome = await (this.#lost
          ? withinTime(session.store, CALL_TIMEOUT_MS, (abort) => session.claim(abort), this.#stopped.signal)
          : withinTime(session.store, callTimeout, (abort) => session.renew(abort)));
      } catch (error) {
        if (!this.#lost || !this.#stopped.signal.aborted) session.noteTrouble(toError(error).message);
        next = sentAt + Math.min(session.retryPause(), interval / 2);
        continue;
      }
      session.noteTrouble(undefined);
      this.#lost = outcome === undefined || outcome === 'not-owner' || outcome === 'not-found';
      if (typeof outcome === 'object') session.announceWin(outcome);
      else if (outcome === 'renewed') listener.renewed?.(sentAt);
      else if (outcome && !listener.lost(LOSSES[outcome])) return;
      // A claim that has vanished may be free, so the first attempt to win it again is made at once.
      next = outcome === 'not-found' ? sentAt : sentAt + (this.#lost ? session.retryPause() : interval);
    }
  }
}
