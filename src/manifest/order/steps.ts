import type { Edge, GraphNode } from '../graph.ts';

/** One half of a node's start, or of its stop: the moment when it begins, or the moment when it is done. */
export interface Step<Node extends GraphNode> {
  readonly node: Node;
  readonly phase: 'begin' | 'done';
  readonly waits: Wait<Node>[];
}

export interface Wait<Node extends GraphNode> {
  readonly from: Step<Node>;
  readonly on: Step<Node>;
  /** Absent if the wait comes from the shape of the tree. */
  readonly edge?: Edge;
}

/**
 * Spells out what groups add to the graph's edges. A node begins once its group has begun and the nodes that `edgesOf`
 * gives are done. It is done once it has begun and its members are done. Edges to unknown names are left out.
 *
 * Of the edges from `ordered`, only the nearest is kept. It implies the others, and the result stays linear in size.
 */
export function stepsOf<Node extends GraphNode>(root: Node, edgesOf: (name: string) => Iterable<Edge>): Step<Node>[] {
  const steps: Step<Node>[] = [];
  const doneSteps = new Map<string, Step<Node>>();
  const wait = (from: Step<Node>, on: Step<Node> | undefined, edge?: Edge): void => {
    if (on) from.waits.push({ from, on, edge });
  };
  const add = (node: Node, groupBegins: Step<Node> | undefined): Step<Node> => {
    const begin: Step<Node> = { node, phase: 'begin', waits: [] };
    const done: Step<Node> = { node, phase: 'done', waits: [] };
    steps.push(begin, done);
    doneSteps.set(node.name, done);
    wait(begin, groupBegins);
    wait(done, begin);
    for (const member of node.members ?? []) wait(done, add(member as Node, begin));
    return done;
  };
  add(root, undefined);

  for (const step of steps.filter(({ phase }) => phase === 'begin')) {
    for (const edge of edgesOf(step.node.name)) {
      wait(step, doneSteps.get(edge.name), edge);
      if (edge.ordered) break;
    }
  }
  return steps;
}

export interface SortedSteps<Node extends GraphNode> {
  /** If there is no loop, each step comes after all that it waits on. */
  readonly sorted: Step<Node>[];
  /** At least one if there is any. No two share a step. */
  readonly loops: Wait<Node>[][];
}

/** A depth-first search with a stack of its own, since a chain may be longer than the call stack is deep. */
export function sortSteps<Node extends GraphNode>(steps: readonly Step<Node>[]): SortedSteps<Node> {
  const result: SortedSteps<Node> = { sorted: [], loops: [] };
  const seen = new Set<Step<Node>>();
  for (const first of steps) {
    if (seen.has(first)) continue;
    const path: { step: Step<Node>; followed: number }[] = [];
    const indexInPath = new Map<Step<Node>, number>();
    const enter = (step: Step<Node>): void => {
      seen.add(step);
      indexInPath.set(step, path.push({ step, followed: 0 }) - 1);
    };
    enter(first);
    for (let last = path.at(-1); last; last = path.at(-1)) {
      const next = last.step.waits[last.followed++]?.on;
      if (!next) {
        result.sorted.push(last.step);
        indexInPath.delete(last.step);
        path.pop();
      } else if (indexInPath.has(next)) {
        const loop = path.slice(indexInPath.get(next));
        result.loops.push(loop.map(({ step, followed }) => step.waits[followed - 1] as Wait<Node>));
        break;
      } else if (!seen.has(next)) enter(next);
    }
  }
  return result;
}
