import { type Deadline, isOverdue } from '../guardian/deadline.ts';
import type { ProcessTree } from '../tree/process-tree.ts';

/** The process trees of one Host, probes and stop commands among them, so that they can be suspended together. */
export class RunningChildren {
  readonly #deadlines = new Map<ProcessTree, readonly Deadline[]>();
  #suspendNewcomer: ((tree: ProcessTree) => void) | undefined;

  add(tree: ProcessTree, deadlines: readonly Deadline[] = []): void {
    this.#deadlines.set(tree, deadlines);
    void tree.gone.then(() => this.#deadlines.delete(tree));
    this.#suspendNewcomer?.(tree);
  }

  /** Suspends them all, calls `block`, and continues them. */
  async suspendDuring(block: () => void): Promise<void> {
    const resumers = new Map<ProcessTree, () => void>();
    const pending: Promise<unknown>[] = [];
    const suspend = (tree: ProcessTree): void =>
      void pending.push(tree.suspend().then((resume) => resumers.set(tree, resume)));
    this.#suspendNewcomer = suspend;
    try {
      for (const tree of this.#deadlines.keys()) suspend(tree);
      while (pending.length > 0) await Promise.allSettled(pending.splice(0));
      block();
    } finally {
      this.#suspendNewcomer = undefined;
      for (const [tree, resume] of resumers) {
        // Another may hold the lock by now. The guardian has killed these, unless it is missing.
        if (isOverdue(this.#deadlines.get(tree))) tree.terminate('SIGKILL');
        else resume();
      }
    }
  }
}
