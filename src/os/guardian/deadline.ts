/** A time by which a child must be dead, even if we are frozen then. */
export interface Deadline {
  /** On the clock of `performance.now()`. */
  readonly killAt: number;
  /** Calls `listener` whenever `killAt` moves. */
  subscribe(listener: () => void): () => void;
}
