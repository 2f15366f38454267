export type ClaimType = 'lock' | 'presence';

export interface Claim {
  readonly key: string;
  readonly owner: string;
  readonly value: string;
  readonly type: ClaimType;
}

/** What a running holder asks for, in whole seconds from when the store gets its request. */
export interface ClaimTerms {
  /** How long the claim lasts. */
  readonly ttlSeconds: number;
  /**
   * How long the holder's processes may go on running: at most the TTL, and less only for a claim that is held beyond
   * its job. 0 says that the job is over and no renewal will follow. A takeover needs proof from a monotonic clock that
   * this much time has passed. For the rest of the TTL, the store's own wall clock will do.
   */
  readonly leaseSeconds: number;
}

export interface Win {
  /** The fencing token: greater than that of every earlier win of the key. Undefined if the store has none. */
  readonly token?: number | undefined;
}

export interface ClaimDetails extends Claim, Win {
  /** Whether a holder from `acquire` may still be running. False if made by `lock`, and undefined if that is unknown. */
  readonly renewing?: boolean | undefined;
}

/** Why an owner's claim cannot be acted on: nobody holds the key, or somebody else does. */
export type NotOurs = 'not-found' | 'not-owner';

/**
 * Where claims are kept. Keys and owners are compared exactly, and a claim that has outlived its TTL counts as absent.
 * A call that cannot be answered rejects with a `StoreError`; `abort` gives it up, along with its connection.
 * Without the optional methods a store gives no fencing tokens, and is renewed by `fetch` and then `lock`.
 */
export interface LockStore {
  /** Names the store in messages. It must not contain a password. */
  readonly description: string;
  /**
   * Claims the key, or renews the owner's claim with this value and TTL. Resolves with false if it is taken. A new
   * claim gets a new token. A renewed one keeps its token, and whether it is `renewing`. A holder's lease or hold
   * is never shortened.
   */
  lock(claim: Claim, ttlSeconds: number, abort?: AbortSignal): Promise<boolean>;
  /** A shared claim (see `acquire`) is left to expire, since its other holder may be running. */
  release(key: string, owner: string, abort?: AbortSignal): Promise<'released' | NotOurs>;
  fetch(key: string, abort?: AbortSignal): Promise<Claim | undefined>;
  /** In no particular order. */
  fetchAll(type: ClaimType, abort?: AbortSignal): Promise<Claim[]>;
  close(): Promise<void>;
  /**
   * Claims the key for a holder that will renew it. Resolves with undefined if it is taken. The owner's own claim is
   * won again, with a new token, unless its lease is 0: that one keeps everybody out until it expires. If its
   * holder may be running, the claim is shared from then on: both can renew it, and neither can shorten it.
   */
  acquire?(claim: Claim, terms: ClaimTerms, abort?: AbortSignal): Promise<Win | undefined>;
  /** Renews the owner's claim, which keeps its token. It never makes a claim. */
  renew?(claim: Claim, terms: ClaimTerms, abort?: AbortSignal): Promise<'renewed' | NotOurs>;
  /** Like `fetch`, with all that the store knows. */
  inspect?(key: string, abort?: AbortSignal): Promise<ClaimDetails | undefined>;
  /** The claim on another spelling of the key, if that keeps claimants out because the store takes the two for one. */
  fetchAlias?(key: string, abort?: AbortSignal): Promise<Claim | undefined>;
  /**
   * Takes a claim from a holder that may be running. In one step it passes to the owner `(revoked) OWNER`, without a
   * token, and with the holder's lease as its TTL. So the holder's next renewal fails, and nobody wins the key until
   * the holder must have stopped. `unsupported` means that nothing was changed.
   */
  revoke?(key: string, owner: string, abort?: AbortSignal): Promise<'revoked' | NotOurs | 'unsupported'>;
}

export class StoreError extends Error {
  override readonly name = 'StoreError';
  /** Whether trying again is unlikely to help, as with a wrong password or certificate. */
  readonly permanent: boolean;

  constructor(message: string, permanent: boolean) {
    super(message);
    this.permanent = permanent;
  }
}

/** A call was given up. It may have taken effect all the same. */
export class StoreTimeoutError extends StoreError {}

export class InvalidClaimError extends Error {
  override readonly name = 'InvalidClaimError';
  readonly field: 'key' | 'owner' | 'value' | 'ttl';

  constructor(field: InvalidClaimError['field'], problem: string) {
    super(`the ${field} ${problem}`);
    this.field = field;
  }
}

export class EmptyFieldError extends InvalidClaimError {
  constructor(field: 'key' | 'owner') {
    super(field, 'is empty');
  }
}

/** The widths of the columns of locket's table, in characters. */
const LONGEST = { key: 255, owner: 255, value: 4096 } as const;

/** Throws for a claim that an SQL table would truncate or alter, so that every store accepts the same claims. */
export function checkClaim(claim: Partial<Claim>, ttlSeconds?: number): void {
  if (ttlSeconds !== undefined && !(Number.isSafeInteger(ttlSeconds) && ttlSeconds > 0)) {
    throw new InvalidClaimError('ttl', 'must be a whole number of seconds above 0');
  }
  for (const field of ['owner', 'key', 'value'] as const) {
    const text = claim[field];
    if (text === undefined) continue;
    const length = text.length > LONGEST[field] ? [...text].length : text.length;
    if (length === 0 && field !== 'value') throw new EmptyFieldError(field);
    if (length > LONGEST[field])
      throw new InvalidClaimError(field, `has ${length} characters, and the limit is ${LONGEST[field]}`);
    if (/[\0\p{Surrogate}]/u.test(text)) throw new InvalidClaimError(field, 'holds a NUL or half a character');
  }
}

export function checkTerms(claim: Claim, { ttlSeconds, leaseSeconds }: ClaimTerms): void {
  checkClaim(claim, ttlSeconds);
  if (!Number.isInteger(leaseSeconds) || leaseSeconds < 0 || leaseSeconds > ttlSeconds)
    throw new InvalidClaimError('ttl', 'must be at least the lease, which is a whole number of seconds');
}

/** The claim without whatever else a store keeps about it. */
export function plainClaim({ key, owner, value, type }: Claim): Claim {
  return { key, owner, value, type };
}

const REVOKED = '(revoked) ';

/** The owner that `revoke` passes the claim of `owner` to. */
export function revokedOwner(owner: string): string {
  return [...(REVOKED + owner)].slice(0, LONGEST.owner).join('');
}

export function isRevoked({ owner }: Pick<Claim, 'owner'>): boolean {
  return owner.startsWith(REVOKED);
}

/** How long a cancelled call may still take. It may have won the claim, and we need its answer to release that. */
const CANCEL_GRACE_MS = 300;

/** Calls a store, and gives up after `ms` or soon after `cancel`. */
export async function withinTime<T>(
  store: Pick<LockStore, 'description'>,
  ms: number,
  call: (abort: AbortSignal) => Promise<T>,
  cancel?: AbortSignal,
): Promise<T> {
  const limit = new AbortController();
  const giveUp = (): void => limit.abort();
  let timer = setTimeout(giveUp, ms);
  const hurry = (): void => {
    clearTimeout(timer);
    timer = setTimeout(giveUp, CANCEL_GRACE_MS);
  };
  cancel?.addEventListener('abort', hurry);
  try {
    return await call(limit.signal);
  } catch (error) {
    if (!limit.signal.aborted) throw error;
    throw new StoreTimeoutError(`cannot reach ${store.description}: no answer within ${Math.round(ms) / 1000}s`, false);
  } finally {
    clearTimeout(timer);
    cancel?.removeEventListener('abort', hurry);
  }
}

/** How long an ordinary call may take. */
export const CALL_TIMEOUT_MS = 5000;
