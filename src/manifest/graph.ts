import type { Need } from './manifest.ts';

/** What the graph reads of a node. Every `ManifestNode` is one. */
export interface GraphNode {
  readonly name: string;
  readonly kind: string;
  readonly needs: readonly Need[];
  readonly members?: readonly GraphNode[] | undefined;
  readonly stopOrder?: 'reverse' | 'forward' | undefined;
  readonly schedule?: object | null | undefined;
}

/** One node waits for another: the one that `name` names. */
export interface Edge extends Need {
  /** Whether it comes from a place in an `ordered` group, and not from `needs`. */
  readonly ordered: boolean;
}

/** Whether the need is met by an end, and not by something that runs. */
export function awaitsEnd({ until }: Need): boolean {
  return until === 'ended' || until === 'succeeded';
}

/** A member's place in an `ordered` group, or in a `parallel` one with a `stopOrder`. */
interface Position {
  /** An edge to each member of the group, in order. They are shared, so that a long group takes linear memory. */
  readonly edges: readonly Edge[];
  readonly index: number;
  readonly startsInTurn: boolean;
  readonly stopsForward: boolean;
}

/**
 * The order of a tree. `ordered` and `needs` give the same edges: each member of an `ordered` group needs all those
 * before it. A node's edges hold for everything below it too; the methods here give only its own.
 */
export class Graph {
  readonly #needs = new Map<string, readonly Edge[]>();
  readonly #neededBy = new Map<string, Edge[]>();
  readonly #scheduled = new Set<string>();
  readonly #positions = new Map<string, Position>();

  constructor(root: GraphNode) {
    this.#add(root);
  }

  /** Whether any node has a `needs` key. */
  get hasNeeds(): boolean {
    return this.#needs.size > 0;
  }

  /** What `name` waits for before it starts. That is all that it comes after, but for tasks with a schedule. */
  startsAfter(name: string): Iterable<Edge> {
    return this.comesAfter(name, this.#scheduled);
  }

  /** The `needs` of `name`, then the members ordered before it, nearest first, less those in `except`. */
  *comesAfter(name: string, except?: ReadonlySet<string>): Iterable<Edge> {
    const needs = this.needs(name);
    yield* needs;
    const position = this.#positions.get(name);
    if (!position?.startsInTurn) return;
    // An `until` that is written for an earlier member takes the place of the `ready` that the order would ask for.
    const relaxed = new Set(needs.flatMap((need) => (need.until === 'ready' ? [] : need.name)));
    for (const edge of neighbours(position, -1)) if (!relaxed.has(edge.name) && !except?.has(edge.name)) yield edge;
  }

  /** The nodes that stop before `name` does, when both are stopping. Each edge has the name of such a node. */
  *stopsAfter(name: string): Iterable<Edge> {
    yield* this.neededBy(name);
    const position = this.#positions.get(name);
    if (position) yield* neighbours(position, position.stopsForward ? -1 : 1);
  }

  /** The edges that the node's `needs` key gives. */
  needs(name: string): readonly Edge[] {
    return this.#needs.get(name) ?? [];
  }

  /** The same edges from their other end: each has the name of a node whose `needs` key names this one. */
  neededBy(name: string): readonly Edge[] {
    return this.#neededBy.get(name) ?? [];
  }

  #add({ name, kind, needs, members = [], stopOrder, schedule }: GraphNode): void {
    if (schedule) this.#scheduled.add(name);
    // There may be a million edges, and an object that is made by spreading takes several times the memory.
    const edges = needs.map(({ name, until, restart }) => ({ name, until, restart, ordered: false }));
    if (edges.length > 0) this.#needs.set(name, edges);
    for (const edge of edges) {
      const dependants = this.#neededBy.get(edge.name) ?? [];
      dependants.push({ name, until: edge.until, restart: edge.restart, ordered: false });
      this.#neededBy.set(edge.name, dependants);
    }
    if (kind === 'ordered' || stopOrder) this.#addOrder(members, kind === 'ordered', stopOrder === 'forward');
    for (const member of members) this.#add(member);
  }

  #addOrder(members: readonly GraphNode[], startsInTurn: boolean, stopsForward: boolean): void {
    const edges = members.map(({ name }): Edge => ({ name, until: 'ready', restart: false, ordered: true }));
    for (const [index, { name }] of members.entries())
      this.#positions.set(name, { edges, index, startsInTurn, stopsForward });
  }
}

function* neighbours({ edges, index }: Position, step: 1 | -1): Iterable<Edge> {
  for (let other = index + step; other >= 0 && other < edges.length; other += step) yield edges[other] as Edge;
}
