import type { Acquired } from '../../../lock/acquire.ts';
import { type ClaimEvent, type ClaimOptions, ClaimSession } from '../../../lock/claim-session.ts';
import { LeaseClock, type LeaseListener } from '../../../lock/lease-clock.ts';
import { Renewer } from '../../../lock/renewer.ts';
import { CALL_TIMEOUT_MS, withinTime } from '../../../lock/store.ts';
import { currentLeases } from '../../../runner/lease.ts';
import type { Link } from './link.ts';

/** The guardian registers the children of such a lease in blocks, while many come and go. */
class JobsLease extends LeaseClock {
  readonly forManyJobs = true;
}

/**
 * A pool's presence in the database of its queue, and the one lease of all the jobs that it takes meanwhile. A session
 * that is lost is not won again: the pool begins another, under a new key.
 */
export class HostSession {
  readonly key: string;
  readonly lease: LeaseClock;
  readonly #renewer: Renewer;
  #tokens = 0;

  /** Waits for the database as long as it takes. Resolves with nothing if `abort` fires first. */
  static begin(
    link: Link,
    options: ClaimOptions,
    listener: LeaseListener,
    abort: AbortSignal,
  ): Promise<HostSession | undefined> {
    const onEvent = (event: ClaimEvent): void => {
      // After the end of the session, nothing is tried again: its presence is left to expire.
      if (event.type === 'trouble' && !abort.aborted) link.noteTrouble(event.message);
    };
    const claim = new ClaimSession(link.store, 'presence', { ...options, onEvent });
    return link.persist(async () => {
      await link.queue.prepare();
      const sentAt = performance.now();
      if (!(await withinTime(link.store, CALL_TIMEOUT_MS, (limit) => claim.claim(limit), abort)))
        throw new Error(`somebody else has claimed "${claim.key}"`);
      // Jobs keep the fencing token of a lock around the pool.
      return new HostSession(claim, { sentAt, token: currentLeases().at(-1)?.token }, listener);
    }, abort);
  }

  private constructor(claim: ClaimSession, won: Acquired, listener: LeaseListener) {
    const lease = new JobsLease(claim.ttl, won, listener);
    this.key = claim.key;
    this.lease = lease;
    this.#renewer = new Renewer(claim, won.sentAt, {
      renewed: (sentAt) => lease.renew(sentAt),
      lost(reason) {
        lease.forfeit(reason);
        return false;
      },
    });
  }

  nextToken(): string {
    return `${this.key}#${++this.#tokens}`;
  }

  /** Call it once nothing runs under the lease. */
  end(): Promise<void> {
    this.lease.end();
    return this.#renewer.release();
  }
}
