import type { Lease } from '../runner/lease.ts';

export interface LeaseListener {
  /** Stop in order. Called at most once. */
  lost(reason: string): void;
  /** Kill whatever is left. Called at most once, after `lost`. */
  over(): void;
}

/** A holder's own count of its lease, on the monotonic clock, from when it sent its last good renewal. */
export class LeaseClock implements Lease {
  readonly #ttl: number;
  readonly #listener: LeaseListener;
  readonly #subscribers = new Set<() => void>();
  #state: 'held' | 'lost' | 'over' = 'held';
  #sentAt: number;
  #timer: NodeJS.Timeout | undefined;

  constructor(ttl: number, sentAt: number, listener: LeaseListener) {
    this.#ttl = ttl;
    this.#sentAt = sentAt;
    this.#listener = listener;
    this.#arm();
  }

  /** The margin is for the kill to take effect, and for clocks that run at different rates. */
  get killAt(): number {
    return this.#sentAt + this.#ttl - Math.max(this.#ttl / 10, 250);
  }

  get #stopAt(): number {
    return this.#sentAt + (this.#ttl * 2) / 3;
  }

  /** Reads the clock itself: after a freeze, other work may run before our timer does. */
  isFresh(): boolean {
    if (performance.now() >= this.#stopAt) this.lose('it could not be renewed in time');
    if (performance.now() >= this.killAt && this.#state === 'lost') {
      this.#state = 'over';
      this.#listener.over();
    }
    return this.#state === 'held';
  }

  /** A lost lease stays lost, but a renewal still gives its members longer to stop. */
  renew(sentAt: number): void {
    this.isFresh();
    if (this.#state === 'over') return;
    this.#sentAt = sentAt;
    this.#arm();
    for (const subscriber of this.#subscribers) subscriber();
  }

  lose(reason: string): void {
    if (this.#state !== 'held') return;
    this.#state = 'lost';
    this.#listener.lost(reason);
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
