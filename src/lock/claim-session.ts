import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { checkDurations } from '../util/units.ts';
import {
  type Claim,
  type ClaimTerms,
  type ClaimType,
  checkClaim,
  type LockStore,
  type NotOurs,
  type Win,
} from './store.ts';

/** Times are in milliseconds. */
export interface ClaimOptions {
  readonly key: string;
  /** Two holders with one owner count as one, so give only a name that is unique. By default each run makes one. */
  readonly owner?: string | undefined;
  /** Shown to others with the claim. A function is asked again at each renewal. */
  readonly value?: string | (() => string | Promise<string>) | undefined;
  /** Subscribes to changes of that function's value, which are then published without waiting for a renewal. */
  readonly watchValue?: ((changed: () => void) => () => void) | undefined;
  /** How long a claim outlives its last renewal. At least 1 s. Default: 15 s. */
  readonly ttl?: number | undefined;
  /** The longest pause between attempts. Default: 500. */
  readonly retry?: number | undefined;
  /** How long to wait for the claim. Default: for ever. */
  readonly wait?: number | undefined;
  /** Keeps the claim until this long after it was won, even if what it guards ends sooner. Default: 0. */
  readonly hold?: number | undefined;
  readonly onEvent?: ((event: ClaimEvent) => void) | undefined;
}

export type ClaimEvent =
  /**
   * Emitted once. With no `holder`, the last claim has expired by the store's clock, but cannot be taken until we have
   * seen it go unrenewed for its TTL.
   */
  | { readonly type: 'waiting'; readonly holder: string | undefined }
  /** `token` is the fencing token of this win, if the store gives one. */
  | { readonly type: 'held'; readonly owner: string; readonly token?: number | undefined }
  /** A call to the store failed and will be tried again. It is not repeated while the message stays the same. */
  | { readonly type: 'trouble'; readonly message: string }
  | { readonly type: 'recovered' }
  | { readonly type: 'lost'; readonly reason: string }
  | { readonly type: 'released' };

export type Renewal = 'renewed' | NotOurs;

export class LockError extends Error {
  override readonly name = 'LockError';
  /** `busy`: another owner had it for all of `wait`. `lost`: it was held, and could not be kept. */
  readonly reason: 'busy' | 'lost';

  constructor(reason: 'busy' | 'lost', message: string) {
    super(message);
    this.reason = reason;
  }
}

const DEFAULT_TTL_MS = 15_000;

export function checkOptions({ key, owner, value, ttl = DEFAULT_TTL_MS, retry, wait, hold }: ClaimOptions): void {
  checkDurations({ ttl, retry, wait, hold });
  if (ttl < 1000) throw new RangeError(`ttl must be at least 1000 milliseconds, not ${ttl}`);
  checkClaim({ key, owner, value: typeof value === 'string' ? value : undefined });
}

/** One run's claim on one key: its settings, its owner's name and its events. */
export class ClaimSession {
  readonly store: LockStore;
  readonly key: string;
  readonly owner: string;
  /** False for an owner that the user gave. A claim under that name may be another run's. */
  readonly isOwnerUnique: boolean;
  readonly type: ClaimType;
  readonly ttl: number;
  readonly wait: number;
  readonly kind: 'renewed' | 'once';
  readonly #options: ClaimOptions;
  #trouble: string | undefined;
  #startedAt: number | undefined;

  /** A claim made `once` is left to expire: nothing will renew it. */
  constructor(store: LockStore, type: ClaimType, options: ClaimOptions, kind: 'renewed' | 'once' = 'renewed') {
    this.kind = kind;
    this.store = store;
    this.type = type;
    this.key = options.key;
    this.owner = options.owner ?? `${hostname()}:${process.pid}:${randomBytes(4).toString('hex')}`;
    this.isOwnerUnique = options.owner === undefined;
    this.ttl = options.ttl ?? DEFAULT_TTL_MS;
    this.wait = options.wait ?? Infinity;
    this.#options = options;
  }

  /** Tries once to win the key. */
  async claim(abort: AbortSignal): Promise<Win | undefined> {
    const { store } = this;
    const [claim, terms] = [await this.#describe(), this.#terms(this.ttl)];
    if (store.acquire && this.kind === 'renewed') return store.acquire(claim, terms, abort);
    return (await store.lock(claim, terms.ttlSeconds, abort)) ? {} : undefined;
  }

  /** Renews the claim, if it is still there. A `lease` of 0 says that nothing runs under it any more. */
  async renew(abort: AbortSignal, lease: number = this.ttl): Promise<Renewal> {
    const { store } = this;
    const [claim, terms] = [await this.#describe(), this.#terms(lease)];
    if (store.renew) return store.renew(claim, terms, abort);
    const found = await store.fetch(claim.key, abort);
    if (!found) return 'not-found';
    return found.owner === claim.owner && (await store.lock(claim, terms.ttlSeconds, abort)) ? 'renewed' : 'not-owner';
  }

  /** Call it when what the claim guards starts. `hold` counts from then. */
  start(): void {
    this.#startedAt = performance.now();
  }

  /** Whether the claim has to be kept, although what it guards may have ended. */
  get isOnHold(): boolean {
    return this.#startedAt !== undefined && this.#holdLeft() > 0;
  }

  #holdLeft(): number {
    const { hold = 0 } = this.#options;
    return this.#startedAt === undefined ? hold : this.#startedAt + hold - performance.now();
  }

  /**
   * Each request covers the rest of `hold`, which so outlasts a crash. Times are rounded up to whole seconds, so the
   * store never expires the claim before we do.
   */
  #terms(lease: number): ClaimTerms {
    const ttl = Math.max(lease, this.#holdLeft(), 1);
    return { ttlSeconds: Math.ceil(ttl / 1000), leaseSeconds: Math.ceil(lease / 1000) };
  }

  async #describe(): Promise<Claim> {
    const { value = '' } = this.#options;
    return {
      key: this.key,
      owner: this.owner,
      type: this.type,
      value: typeof value === 'string' ? value : await value(),
    };
  }

  /** The pause before the next attempt. Jitter only shortens it, so a free lock is noticed within `retry`. */
  retryPause(): number {
    return (this.#options.retry ?? 500) * (0.7 + Math.random() * 0.25);
  }

  watchValue(changed: () => void): (() => void) | undefined {
    return this.#options.watchValue?.(changed);
  }

  announceWin({ token }: Win): void {
    this.emit({ type: 'held', owner: this.owner, ...(token !== undefined && { token }) });
  }

  emit(event: ClaimEvent): void {
    this.#options.onEvent?.(event);
  }

  /**
   * Records the latest call's error, or undefined for a success. Emits `trouble` or `recovered` if that is a change.
   */
  noteTrouble(message: string | undefined): void {
    if (message === this.#trouble) return;
    this.#trouble = message;
    this.emit(message === undefined ? { type: 'recovered' } : { type: 'trouble', message });
  }
}
