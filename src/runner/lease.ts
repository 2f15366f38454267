import { AsyncLocalStorage } from 'node:async_hooks';

/** A permission to run that lapses unless it is renewed. */
export interface Lease {
  /** Whether anything new may start under it. Once false it stays false, and the lease's holder sends a stop signal. */
  isFresh(): boolean;
  /** Whether nobody else can hold it yet. That may outlast `isFresh`, and until then stop commands may start. */
  isExclusive(): boolean;
  /** The fencing token of the win that it comes from, if the store gives one. */
  readonly token: number | undefined;
  /** When all that runs under it must be dead, on the clock of `performance.now()`. */
  readonly killAt: number;
  /** Says that these processes run under it and cannot be stopped, so that it is not given back. */
  outlivedBy(pids: readonly number[]): void;
  /** Calls `listener` whenever `killAt` moves. Returns a function that unsubscribes. */
  subscribe(listener: () => void): () => void;
}

/**
 * Leases are passed in the async context, so that the groups and wrappers between a lock and a command need not pass
 * them on.
 */
const leases = new AsyncLocalStorage<readonly Lease[]>();

export function underLease<T>(lease: Lease, start: () => T): T {
  return leases.run([...currentLeases(), lease], start);
}

export function currentLeases(): readonly Lease[] {
  return leases.getStore() ?? [];
}
