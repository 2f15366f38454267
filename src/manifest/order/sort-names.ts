import { Graph, type GraphNode } from '../graph.ts';
import { sortSteps, stepsOf } from './steps.ts';

/** `names`, each after those of them that it needs, and otherwise as given. Unknown names come first. */
export function inStartOrder(root: GraphNode, names: readonly string[]): string[] {
  const graph = new Graph(root);
  const steps = stepsOf(root, (name) => graph.startsAfter(name));
  const done = new Map(steps.filter(({ phase }) => phase === 'done').map((step) => [step.node.name, step]));
  const { sorted } = sortSteps(names.flatMap((name) => done.get(name) ?? []));
  const places = new Map(sorted.flatMap(({ node, phase }, place) => (phase === 'done' ? [[node.name, place]] : [])));
  return names.toSorted((a, b) => (places.get(a) ?? -1) - (places.get(b) ?? -1));
}
