import type { Lease } from '../runner/lease.ts';
import type { Acquired } from './acquire.ts';

export interface LeaseListener {
  /** The lease is lost, and what runs under it must begin a graceful stop. Called at most once. */
  lost(reason: string): void;
  /** The lease is about to expire, and what still runs must be killed. Called at most once, after `lost`. */
  over(): void;
}

/** Tracks a holder's lease on the monotonic clock, from the time at which its last successful renewal was sent. */
export class LeaseClock implements Lease {
  readonly token: number | undefined;
  /** The processes under it that could not be stopped. */
  readonly survivors: Set<number> = new Set();
  readonly #ttl: number;
  readonly #listener: LeaseListener;
  readonly #subscribers = new Set<() => void>();
  #state: 'held' | 'lost' | 'over' = 'held';
  #forfeited = false;
  #sentAt: number;
  #timer: NodeJS.Timeout | undefined;

  constructor(ttl: number, { sentAt, token }: Acquired, listener: LeaseListener) {
    this.token = token;
    this.#ttl = ttl;
    this.#sentAt = sentAt;
    this.#listener = listener;
    this.#arm();
  }

  /** A little before the lease expires, to allow for the time that a kill takes and for clocks that drift. */
  get killAt(): number {
    return this.#sentAt + this.#ttl - Math.max(this.#ttl / 10, 250);
  }

  get #stopAt(): number {
    return this.#sentAt + (this.#ttl * 2) / 3;
  }

  /**
   * Checks the time instead of relying on the timer. After this process was paused, other code may run before the
   * overdue timer does.
   */
  isFresh(): boolean {
    if (performance.now() >= this.#stopAt) this.#lose('it could not be renewed in time');
    if (performance.now() >= this.killAt && this.#state === 'lost') {
      this.#state = 'over';
      this.#listener.over();
    }
    return this.#state === 'held';
  }

  isExclusive(): boolean {
    this.isFresh();
    return this.#state !== 'over' && !this.#forfeited;
  }

  /** A lost lease stays lost, but a renewal still gives its members longer to stop. */
  renew(sentAt: number): void {
    this.isFresh();
    if (this.#state === 'over') return;
    this.#sentAt = sentAt;
    this.#arm();
    for (const subscriber of this.#subscribers) subscriber();
  }

  /** The store no longer has our claim, so another holder may be running already. */
  forfeit(reason: string): void {
    this.#forfeited = true;
    this.#lose(reason);
  }

  #lose(reason: string): void {
    if (this.#state !== 'held') return;
    this.#state = 'lost';
    this.#listener.lost(reason);
  }

  outlivedBy(pids: readonly number[]): void {
    for (const pid of pids) this.survivors.add(pid);
  }

  subscribe(listener: () => void): () => void {
    this.#subscribers.add(listener);
    return () => this.#subscribers.delete(listener);
  }

  /** Call it once nothing runs under the lease. */
  end(): void {
    this.#state = 'over';
    clearTimeout(this.#timer);
  }

  #arm(): void {
    clearTimeout(this.#timer);
    if (this.#state === 'over') return;
    const wait = (this.#state === 'held' ? this.#stopAt : this.killAt) - performance.now();
    this.#timer = setTimeout(
      () => {
        this.isFresh();
        this.#arm();
      },
      Math.max(wait, 1),
    );
  }
}
