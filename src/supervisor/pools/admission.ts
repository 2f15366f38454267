import type { Dimension, Ledger, Resources } from '../../group/ledger.ts';
import { isGroup } from '../../manifest/manifest.ts';
import type { Node } from '../node/node.ts';

/** A pool's queue. Jobs are admitted first come, first served, so that small ones cannot starve a big one. */
export class Admission {
  readonly ledger: Ledger;
  readonly #review: (job: Node) => void;
  readonly #queue = new Set<Node>();
  /** By admitted job: how to give back what it has reserved. */
  readonly #refunds = new Map<Node, () => void>();

  /** `review` is called for a job in the queue that may fit now. */
  constructor(ledger: Ledger, review: (job: Node) => void) {
    this.ledger = ledger;
    this.#review = review;
  }

  get queued(): number {
    return this.#queue.size;
  }

  get first(): Node | undefined {
    const [first] = this.#queue;
    return first;
  }

  /** Whether `job` has its slot and reservation. If not, it is in the queue. */
  admit(job: Node): boolean {
    if (this.#refunds.has(job)) return true;
    this.#queue.add(job);
    const refund = this.first === job && this.ledger.reserve(resourcesOf(job));
    if (!refund) return false;
    this.#refunds.set(job, refund);
    this.#queue.delete(job);
    this.#reviewFirst();
    return true;
  }

  /** Reserves room for a job that is not known yet, if no other waits. Returns the function that gives it back. */
  reserve(resources: Resources): (() => void) | undefined {
    const refund = this.#queue.size === 0 ? this.ledger.reserve(resources) : undefined;
    if (!refund) return undefined;
    return () => {
      refund();
      this.#reviewFirst();
    };
  }

  /** Admits `job` with the room that `reserve` has given. */
  grant(job: Node, refund: () => void): void {
    this.#refunds.set(job, refund);
  }

  /** Takes `job` out of the queue, or takes back its slot. Returns whether it had either. */
  release(job: Node): boolean {
    this.#refunds.get(job)?.();
    const wasKnown = this.#refunds.delete(job) || this.#queue.delete(job);
    if (wasKnown) this.#reviewFirst();
    return wasKnown;
  }

  resize(limits: Record<Dimension, number>): void {
    this.ledger.resize(limits);
    this.#reviewFirst();
  }

  #reviewFirst(): void {
    const { first } = this;
    if (first) this.#review(first);
  }
}

export function resourcesOf({ plan }: Node): Resources {
  return (!isGroup(plan) && plan.resources) || {};
}
