import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { checkDurations } from '../util/units.ts';
import { type Claim, type ClaimType, checkClaim, type LockStore } from './store.ts';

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
  readonly onEvent?: ((event: ClaimEvent) => void) | undefined;
}

export type ClaimEvent =
  /** Said once. With no `holder`, the claim has lapsed by the store's clock, and is being watched to be sure. */
  | { readonly type: 'waiting'; readonly holder: string | undefined }
  | { readonly type: 'held'; readonly owner: string }
  /** A call to the store failed and will be tried again. Said once for each new message. */
  | { readonly type: 'trouble'; readonly message: string }
  | { readonly type: 'recovered' }
  | { readonly type: 'lost'; readonly reason: string }
  | { readonly type: 'released' };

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

export function checkOptions({ key, owner, value, ttl = DEFAULT_TTL_MS, retry, wait }: ClaimOptions): void {
  checkDurations({ ttl, retry, wait });
  if (ttl < 1000) throw new RangeError(`ttl must be at least 1000 milliseconds, not ${ttl}`);
  checkClaim({ key, owner, value: typeof value === 'string' ? value : undefined });
}

/** One run's dealings with a store over one key. */
export class ClaimSession {
  readonly store: LockStore;
  readonly key: string;
  readonly owner: string;
  readonly type: ClaimType;
  readonly ttl: number;
  readonly wait: number;
  readonly #options: ClaimOptions;
  #trouble: string | undefined;

  constructor(store: LockStore, type: ClaimType, options: ClaimOptions) {
    this.store = store;
    this.type = type;
    this.key = options.key;
    this.owner = options.owner ?? `${hostname()}:${process.pid}:${randomBytes(4).toString('hex')}`;
    this.ttl = options.ttl ?? DEFAULT_TTL_MS;
    this.wait = options.wait ?? Infinity;
    this.#options = options;
  }

  /** Claims or renews. Stores count in whole seconds, so theirs may be the longer TTL. */
  async lock(abort: AbortSignal): Promise<boolean> {
    const { value = '' } = this.#options;
    const claim: Claim = {
      key: this.key,
      owner: this.owner,
      type: this.type,
      value: typeof value === 'string' ? value : await value(),
    };
    return this.store.lock(claim, Math.ceil(this.ttl / 1000), abort);
  }

  /** Jitter only shortens it, so that `retry` bounds how long a free lock stays unnoticed. */
  retryPause(): number {
    return (this.#options.retry ?? 500) * (0.7 + Math.random() * 0.25);
  }

  watchValue(changed: () => void): (() => void) | undefined {
    return this.#options.watchValue?.(changed);
  }

  tell(event: ClaimEvent): void {
    this.#options.onEvent?.(event);
  }

  /** Notes how the latest call went, and tells of it if that is news. */
  noteTrouble(message: string | undefined): void {
    if (message === this.#trouble) return;
    this.#trouble = message;
    this.tell(message === undefined ? { type: 'recovered' } : { type: 'trouble', message });
  }
}
