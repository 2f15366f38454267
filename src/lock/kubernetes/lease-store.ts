import {
  type Claim,
  type ClaimDetails,
  type ClaimTerms,
  type ClaimType,
  checkClaim,
  checkTerms,
  type LockStore,
  type NotOurs,
  plainClaim,
  revokedOwner,
  type Win,
} from '../store.ts';
import { ageInSeconds, Expiry, type Standing } from './expiry.ts';
import {
  claimIn,
  leaseName,
  longestLease,
  nextToken,
  type StoredClaim,
  selectorOf,
  vacantLease,
  withClaim,
} from './lease.ts';
import type { LeaseApi, Snapshot } from './lease-api.ts';

/** A Lease as it was read. It has no claim if it is vacant, or if its claim is free for anybody to take. */
interface Reading extends Snapshot {
  readonly claim: StoredClaim | undefined;
  readonly standing: Standing;
}

/**
 * A `LockStore` with one Kubernetes Lease for each key. Every change reads the Lease, and writes it on the condition
 * that it is still the same. A write that fails has lost a race, and the change starts again.
 */
export class LeaseStore implements LockStore {
  readonly description: string;
  readonly #api: LeaseApi;
  readonly #expiry = new Expiry();

  constructor(api: LeaseApi, description: string) {
    this.#api = api;
    this.description = description;
  }

  async lock(claim: Claim, ttlSeconds: number, abort?: AbortSignal): Promise<boolean> {
    checkClaim(claim, ttlSeconds);
    for (;;) {
      const reading = await this.#readOrCreate(claim.key, abort);
      if (reading.claim && reading.claim.owner !== claim.owner) return false;
      const renewed = reading.standing === 'held' ? reading.claim : undefined;
      const { token, renewing } = renewed ?? { token: nextToken(reading.lease), renewing: false };
      const hasHolder = renewed && (renewed.renewing || renewed.leaseSeconds === 0);
      const terms = hasHolder
        ? { ...renewed, ttlSeconds: coveringTtl(reading, renewed, ttlSeconds) }
        : { ttlSeconds, leaseSeconds: ttlSeconds };
      if (await this.#write(reading, { ...terms, ...claim, token, renewing }, abort)) return true;
    }
  }

  async acquire(claim: Claim, terms: ClaimTerms, abort?: AbortSignal): Promise<Win | undefined> {
    checkTerms(claim, terms);
    for (;;) {
      const reading = await this.#readOrCreate(claim.key, abort);
      if (reading.claim && (reading.claim.owner !== claim.owner || reading.claim.leaseSeconds === 0)) return undefined;
      const token = nextToken(reading.lease);
      const held = reading.standing === 'held' ? reading.claim : undefined;
      const isShared = held && (held.sharedSeconds || (held.renewing && held.type === 'lock'));
      const won = { ...claim, ...(isShared ? sharedTerms(reading, held, terms) : terms) };
      if (await this.#write(reading, { ...won, token, renewing: terms.leaseSeconds > 0 }, abort)) return { token };
    }
  }

  async renew(claim: Claim, terms: ClaimTerms, abort?: AbortSignal): Promise<'renewed' | NotOurs> {
    checkTerms(claim, terms);
    const refusal = await this.#changeOwn(claim, abort, (reading, stored) => {
      const renewed = { ...claim, ...(stored.sharedSeconds ? sharedTerms(reading, stored, terms) : terms) };
      return this.#write(reading, { ...renewed, token: stored.token, renewing: terms.leaseSeconds > 0 }, abort);
    });
    return refusal ?? 'renewed';
  }

  async revoke(key: string, owner: string, abort?: AbortSignal): Promise<'revoked' | NotOurs> {
    checkClaim({ key, owner });
    const refusal = await this.#changeOwn({ key, owner }, abort, (reading, claim) => {
      const lease = longestLease(claim);
      if (lease === 0) return this.#delete(reading, abort);
      const terms = { ttlSeconds: lease, leaseSeconds: lease, sharedSeconds: undefined };
      const revoked = { owner: revokedOwner(owner), token: undefined, renewing: false };
      return this.#write(reading, { ...claim, ...terms, ...revoked }, abort);
    });
    return refusal ?? 'revoked';
  }

  async release(key: string, owner: string, abort?: AbortSignal): Promise<'released' | NotOurs> {
    checkClaim({ key, owner });
    for (;;) {
      const reading = await this.#read(key, abort);
      // The owner's Lease is deleted even if it has expired, so that none is left behind.
      if (reading?.lease.spec?.holderIdentity !== owner) return whyNotOurs(reading);
      if (reading.standing === 'held' && ageInSeconds(reading) < (reading.claim?.sharedSeconds ?? 0)) return 'released';
      if (await this.#delete(reading, abort)) return reading.standing === 'held' ? 'released' : 'not-found';
    }
  }

  async inspect(key: string, abort?: AbortSignal): Promise<ClaimDetails | undefined> {
    checkClaim({ key });
    const reading = await this.#read(key, abort);
    if (!reading?.claim || reading.standing !== 'held') return undefined;
    const { ttlSeconds, leaseSeconds, sharedSeconds, ...details } = reading.claim;
    if (!details.renewing && !sharedSeconds) return details;
    // The wall clock does not prove that a lease is over.
    return { ...details, renewing: ageInSeconds(reading) < longestLease(reading.claim) ? true : undefined };
  }

  async fetch(key: string, abort?: AbortSignal): Promise<Claim | undefined> {
    const details = await this.inspect(key, abort);
    return details && plainClaim(details);
  }

  async fetchAll(type: ClaimType, abort?: AbortSignal): Promise<Claim[]> {
    const readings = (await this.#api.list(selectorOf(type), abort)).map((snapshot) => this.#interpret(snapshot));
    return readings.flatMap(({ claim, standing }) => (claim && standing === 'held' ? [plainClaim(claim)] : []));
  }

  async close(): Promise<void> {
    this.#api.close();
  }

  /** Calls `change` until it succeeds, for as long as the key is the owner's. */
  async #changeOwn(
    { key, owner }: Pick<Claim, 'key' | 'owner'>,
    abort: AbortSignal | undefined,
    change: (reading: Reading, claim: StoredClaim) => Promise<boolean>,
  ): Promise<NotOurs | undefined> {
    for (;;) {
      const reading = await this.#read(key, abort);
      if (reading?.claim?.owner !== owner) return whyNotOurs(reading);
      if (await change(reading, reading.claim)) return undefined;
    }
  }

  async #read(key: string, abort: AbortSignal | undefined): Promise<Reading | undefined> {
    const name = leaseName(key);
    const snapshot = await this.#api.get(name, abort);
    if (snapshot) this.#expiry.observe(snapshot);
    else this.#expiry.forget(name);
    return snapshot && this.#interpret(snapshot);
  }

  /** A new Lease starts vacant, because the token of its first claim is the version that the server gives it. */
  async #readOrCreate(key: string, abort: AbortSignal | undefined): Promise<Reading> {
    for (;;) {
      const reading = await this.#read(key, abort);
      if (reading) return reading;
      const created = await this.#api.create(vacantLease(key), abort);
      if (created) return this.#interpret(created);
    }
  }

  #interpret(snapshot: Snapshot): Reading {
    const claim = claimIn(snapshot.lease);
    const standing = claim ? this.#expiry.standingOf(snapshot, claim) : 'free';
    return { ...snapshot, standing, claim: standing === 'free' ? undefined : claim };
  }

  async #write({ lease, serverTime }: Snapshot, claim: StoredClaim, abort: AbortSignal | undefined): Promise<boolean> {
    const written = await this.#api.update(withClaim(lease, claim, serverTime), abort);
    if (written) this.#expiry.observe(written);
    return written !== undefined;
  }

  #delete({ lease }: Snapshot, abort: AbortSignal | undefined): Promise<boolean> {
    this.#expiry.forget(lease.metadata.name);
    return this.#api.delete(lease, abort);
  }
}

/** The TTL to write in place of `asked`, so that neither a lease nor the rest of a hold is cut short. */
function coveringTtl(reading: Reading, stored: StoredClaim, asked: number): number {
  return Math.max(asked, longestLease(stored), stored.ttlSeconds - ageInSeconds(reading));
}

function sharedTerms(reading: Reading, stored: StoredClaim, asked: ClaimTerms): ClaimTerms & { sharedSeconds: number } {
  const sharedSeconds = Math.max(longestLease(stored), asked.leaseSeconds);
  return { ...asked, ttlSeconds: coveringTtl(reading, stored, asked.ttlSeconds), sharedSeconds };
}

function whyNotOurs(reading: Reading | undefined): NotOurs {
  return reading?.standing === 'held' ? 'not-owner' : 'not-found';
}
