import { isGroup } from '../../manifest/manifest.ts';
import { deferred } from '../../util/deferred.ts';
import { toError } from '../../util/errors.ts';
import { type Node, selfAndAncestors } from './node.ts';
import { isRunning } from './state.ts';

/** More than groups can be nested. */
const MAX_DEPTH = 64;
const OPTIONAL_RANK = 0;

/**
 * Lets one thing at a time happen to the tree, and has the nodes that it may affect reviewed before anything else can
 * see the tree. So no observer and no timer ever meets a change that is half made.
 */
export class Scheduler {
  readonly #review: (node: Node) => void;
  readonly #changes: (() => void)[] = [];
  /** The nodes to review, by rank. No set is empty. */
  readonly #due = new Map<number, Set<Node>>();
  /** The nodes to review ahead of their rank, the last one first. */
  readonly #ahead: Node[] = [];
  /** By node: those to review again when it, or anything below it, changes. */
  readonly #waiters = new WeakMap<Node, Set<Node>>();
  /** The nodes whose start a setback anywhere may block, or make impossible. */
  readonly #unstarted = new Set<Node>();
  readonly #observers = new Map<Node, Set<() => void>>();
  readonly #touched = new Set<Node>();
  #busy = false;
  #setbacks = 0;
  #setbacksReviewed = 0;
  #serial = 0;

  constructor(review: (node: Node) => void) {
    this.#review = review;
  }

  /** Counts the changes that may block a start: a node stops, fails or has to start again. */
  get setbacks(): number {
    return this.#setbacks;
  }

  /** A number greater than all before it. */
  nextSerial(): number {
    return ++this.#serial;
  }

  /** Makes a change. Unless another is under way, all that follows from it has happened when this returns. */
  post(change: () => void): void {
    this.#changes.push(change);
    if (this.#busy) return;
    this.#busy = true;
    try {
      while (this.#step());
    } finally {
      this.#busy = false;
    }
  }

  /** Notes that the state of `node` has changed. A setback is a change that may block the start of another node. */
  changed(node: Node, isSetback: boolean): void {
    if (isSetback) this.#setbacks++;
    if (node.state.is === 'launching') this.#unstarted.add(node);
    else this.#unstarted.delete(node);
    for (const affected of selfAndAncestors(node)) {
      // A node that has just been launched has had its needs checked.
      if (affected.state.is !== 'launching') this.review(affected);
      for (const waiter of this.#waiters.get(affected) ?? []) this.review(waiter);
      this.#waiters.delete(affected);
      if (this.#observers.has(affected)) this.#touched.add(affected);
    }
  }

  review(node: Node): void {
    const rank = rankOf(node);
    this.#due.set(rank, (this.#due.get(rank) ?? new Set<Node>()).add(node));
  }

  /** Has `nodes` reviewed next, in their order, before all that are due already. */
  reviewAhead(nodes: Iterable<Node>): void {
    for (const node of [...nodes].reverse()) this.#ahead.push(node);
  }

  /** Has `node` reviewed again once `other`, or anything below it, changes. */
  reviewAfter(node: Node, other: Node): void {
    this.#waiters.set(other, (this.#waiters.get(other) ?? new Set()).add(node));
    if (node.state.is === 'waiting') this.#unstarted.add(node);
  }

  /**
   * Resolves with the first result of `check`, which is asked now and after each change in or below `node`. If `check`
   * throws, this rejects, and the change that led to it is not disturbed.
   */
  until<T>(node: Node, check: () => T | undefined, abort?: AbortSignal): Promise<T> {
    const result = deferred<T>();
    const observers = this.#observers.get(node) ?? new Set();
    const finish = (): void => {
      if (observers.delete(look) && observers.size === 0) this.#observers.delete(node);
      abort?.removeEventListener('abort', giveUp);
    };
    const giveUp = (): void => {
      finish();
      result.reject(new Error('the wait was given up'));
    };
    const look = (): void => {
      try {
        const value = check();
        if (value === undefined) return;
        result.resolve(value);
      } catch (error) {
        result.reject(toError(error));
      }
      finish();
    };
    this.#observers.set(node, observers.add(look));
    abort?.addEventListener('abort', giveUp);
    if (abort?.aborted) giveUp();
    this.post(() => this.#touched.add(node));
    return result.promise;
  }

  /** Does the most pressing thing, and returns whether there was any. */
  #step(): boolean {
    if (this.#changes.length > 0) {
      for (const change of this.#changes.splice(0)) change();
    } else if (this.#setbacksReviewed < this.#setbacks && !this.#due.has(OPTIONAL_RANK)) {
      this.#setbacksReviewed = this.#setbacks;
      for (const node of this.#unstarted) this.review(node);
    } else return this.#reviewNext() || this.#tellObservers();
    return true;
  }

  #reviewNext(): boolean {
    const ahead = this.#ahead.pop();
    if (ahead?.state.is === 'waiting') this.#review(ahead);
    if (ahead) return true;
    const rank = Math.min(...this.#due.keys());
    const nodes = this.#due.get(rank);
    const [node] = nodes ?? [];
    if (!nodes || !node) return false;
    nodes.delete(node);
    if (nodes.size === 0) this.#due.delete(rank);
    if (rankOf(node) > rank) this.review(node);
    else this.#review(node);
    return true;
  }

  #tellObservers(): boolean {
    const [node] = this.#touched;
    if (!node) return false;
    this.#touched.delete(node);
    for (const look of [...(this.#observers.get(node) ?? [])]) look();
    return true;
  }
}

/**
 * The order of reviews, lowest first:
 * 1. Nodes that are not essential. One that waits does not hold up its group, but one that has been launched does, so
 *    it has to be launched before anybody asks whether that group is ready.
 * 2. The other nodes, apart from those below.
 * 3. Running groups, innermost first, since their state follows from their members'.
 * 4. Nodes that wait for their turn to stop. By then it is known who else is stopping.
 */
function rankOf({ state, plan, depth, optional }: Node): number {
  if (state.is === 'stopping' && !state.hasTurn) return 3 + MAX_DEPTH;
  if (isRunning(state) && isGroup(plan)) return 2 + MAX_DEPTH - depth;
  return optional ? OPTIONAL_RANK : 1;
}
