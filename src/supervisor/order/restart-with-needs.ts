import { type Node, selfAndAncestors, type Tree } from '../node/node.ts';
import { destination } from '../node/state.ts';
import { meets } from '../state/readiness.ts';
import { obstacleTo } from './start-order.ts';
import { startAlone, stoppedGroupAround } from './start-requests.ts';

/** Carries out `needs: { NAME: { restart: true } }`: a dependant starts again after NAME has. */
export class RestartWithNeeds {
  readonly #tree: Tree;
  #serial = 0;
  /** By node: when it last spawned. */
  readonly #spawned = new WeakMap<Node, number>();
  /** By node: when it, or anything below it, last spawned for other than its first run. */
  readonly #respawned = new WeakMap<Node, number>();

  constructor(tree: Tree) {
    this.#tree = tree;
  }

  noteSpawn(node: Node): void {
    const serial = ++this.#serial;
    // An earlier run may have failed to spawn.
    const isAgain = this.#spawned.has(node) || node.record.runs > 1;
    if (isAgain) for (const affected of selfAndAncestors(node)) this.#respawned.set(affected, serial);
    this.#spawned.set(node, serial);
  }

  /** Starts again those dependants of `needed` that are older than its present run. */
  review(needed: Node): void {
    const respawned = this.#respawned.get(needed);
    if (respawned === undefined) return;
    for (const { name, until, restart } of this.#tree.graph.neededBy(needed.name)) {
      const dependant = restart ? this.#tree.get(name) : undefined;
      if (!dependant || (this.#spawned.get(dependant) ?? Infinity) > respawned) continue;
      if (!meets(needed, until, this.#tree)) continue;
      this.#spawned.set(dependant, ++this.#serial);
      this.#restart(dependant, needed);
    }
  }

  #restart(dependant: Node, needed: Node): void {
    const rest = destination(dependant.state);
    const hasEnded = rest.is === 'watching' || (rest.is === 'ended' && rest.end.type !== 'cancelled');
    if (!(hasEnded || rest.is === 'starting' || rest.is === 'ready') || stoppedGroupAround(dependant)) return;
    const obstacle = obstacleTo(dependant, this.#tree);
    if (obstacle) {
      dependant.emit({ type: 'warning', message: `it is not started again after ${needed.name}: ${obstacle}` });
      return;
    }
    dependant.emit({ type: 'following', after: needed.name });
    startAlone(dependant, { reason: 'needs' });
  }
}
