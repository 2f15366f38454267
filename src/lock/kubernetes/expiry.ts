import { longestLease, type StoredClaim } from './lease.ts';
import type { Snapshot } from './lease-api.ts';

/**
 * - `held`: within its TTL.
 * - `lapsed`: past its TTL by the server's wall clock, which may have jumped. Readers ignore it, but nobody may take it.
 * - `free`: its holder must have stopped.
 */
export type Standing = 'held' | 'lapsed' | 'free';

/** To forget a version only makes a takeover later. */
const MOST_REMEMBERED = 10_000;

/**
 * Tells when claims expire, and never reads this machine's wall clock. The proof that a holder has stopped is that we
 * have seen its Lease unchanged for long enough, on our own monotonic clock.
 */
export class Expiry {
  /** By the name of the Lease, with the least recently changed first. */
  readonly #observed = new Map<string, { readonly version: string | undefined; readonly since: number }>();

  observe({ lease: { metadata } }: Snapshot): void {
    const { name, resourceVersion: version } = metadata;
    if (this.#observed.get(name)?.version === version) return;
    this.forget(name);
    this.#observed.set(name, { version, since: performance.now() });
    const [oldest = name] = this.#observed.keys();
    if (this.#observed.size > MOST_REMEMBERED) this.forget(oldest);
  }

  forget(name: string): void {
    this.#observed.delete(name);
  }

  standingOf({ lease, serverTime }: Snapshot, claim: StoredClaim): Standing {
    const { ttlSeconds } = claim;
    const observed = this.#observed.get(lease.metadata.name);
    const unchangedMs =
      observed && observed.version === lease.metadata.resourceVersion ? performance.now() - observed.since : 0;
    if (unchangedMs >= ttlSeconds * 1000) return 'free';
    // Both times are the server's, rounded down to a second. So an age equal to the TTL may really be less.
    const hasLapsed = serverTime - Date.parse(lease.spec?.renewTime ?? '') > ttlSeconds * 1000;
    if (!hasLapsed) return 'held';
    return unchangedMs >= longestLease(claim) * 1000 ? 'free' : 'lapsed';
  }
}

/** The least age that a Lease can have by the server's wall clock, whose times are rounded down to a second. */
export function ageInSeconds({ lease, serverTime }: Snapshot): number {
  return Math.max(Math.floor((serverTime - Date.parse(lease.spec?.renewTime ?? '')) / 1000) - 1, 0) || 0;
}
