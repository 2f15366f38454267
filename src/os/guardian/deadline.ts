/** A time by which a child must be dead, even if we are frozen then. */
export interface Deadline {
  /** On the clock of `performance.now()`. */
  readonly killAt: number;
  /** Whether it is the lease of a queue's jobs, of which hundreds may start in a second. See registrar.ts. */
  readonly forManyJobs?: boolean;
  /** False once the deadline has passed, or what it protects has been given to another. Nothing may start then. */
  isExclusive(): boolean;
  /** Calls `listener` whenever `killAt` moves. */
  subscribe(listener: () => void): () => void;
}

export function isOverdue(deadlines: readonly Deadline[] = []): boolean {
  return deadlines.some(({ killAt }) => performance.now() >= killAt);
}
