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
  /**
   * Emitted once. With no `holder`, the last claim has expired by the store's clock, but cannot be taken until we have
   * seen it go unrenewed for its TTL.
   */
  | { readonly type: 'waiting'; readonly holder: string | undefined }
  | { readonly type: 'held'; readonly owner: string }
  /** A call to the store failed and will be tried again. It is not repeated while the message stays the same. */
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

/** One run's claim on one key: its settings, its owner's name and its events. */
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

  /** Claims or renews the key. The TTL is rounded up to whole seconds, so the store never expires it before we do. */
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

  /** The pause before the next attempt. Jitter only shortens it, so a free lock is noticed within `retry`. */
  retryPause(): number {
    return (this.#options.retry ?? 500) * (0.7 + Math.random() * 0.25);
  }

  watchValue(changed: () => void): (() => void) | undefined {
    return this.#options.watchValue?.(changed);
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
