import { type Edge, Graph } from '../graph.ts';
import { allNodes, type ManifestNode } from '../manifest.ts';
import { sortSteps, stepsOf, type Wait } from './steps.ts';

/** A problem with one entry of a node's `needs`. */
export interface NeedProblem {
  readonly node: string;
  readonly need: string;
  readonly message: string;
}

/** One arrow of a loop, as it is shown. */
interface Hop {
  readonly from: string;
  readonly to: string;
  readonly cause: 'needs' | 'ordered' | 'member' | 'group';
}

/** A longer loop is shown with its middle left out. */
const MOST_HOPS_SHOWN = 12;

/** The loops in the order of starting or, if there is none, those in the order of stopping. */
export function findLoops(root: ManifestNode): NeedProblem[] {
  const graph = new Graph(root);
  const loopsIn = (edgesOf: (name: string) => Iterable<Edge>): Hop[][] =>
    sortSteps(stepsOf(root, edgesOf)).loops.map(hopsOf);

  const starting = loopsIn((name) => graph.comesAfter(name));
  if (starting.length > 0) return starting.map((hops) => describe(hops, 'these wait for each other', whyItWaits));
  // Turned round, so that an arrow from `needs` points the same way as in a loop of starting.
  const inParallel = new Set(
    allNodes(root).flatMap((node) => (node.kind === 'parallel' ? node.members.map(({ name }) => name) : [])),
  );
  return loopsIn((name) => graph.stopsAfter(name)).map((hops) => {
    const isOfParallel = ({ from, cause }: Hop): boolean => cause === 'ordered' && inParallel.has(from);
    const setting = hops.some(isOfParallel) ? 'stopOrder' : 'stopOrder: forward';
    return describe(
      hops.map(reversed).reverse(),
      `with "${setting}", each of these would have to stop before the next`,
      (hop) => `${hop.from} stops before ${hop.to} in ${isOfParallel(hop) ? 'a "parallel"' : 'an "ordered"'} group`,
    );
  });
}

function hopsOf(loop: readonly Wait<ManifestNode>[]): Hop[] {
  return loop
    .filter(({ from, on }) => from.node !== on.node)
    .map(({ from, on, edge }) => {
      const byShape = from.phase === 'begin' ? 'member' : 'group';
      return { from: from.node.name, to: on.node.name, cause: edge ? (edge.ordered ? 'ordered' : 'needs') : byShape };
    });
}

function reversed({ from, to, cause }: Hop): Hop {
  return { from: to, to: from, cause: cause === 'member' ? 'group' : cause === 'group' ? 'member' : cause };
}

/** A tree has no loop without `needs`, so the loop is shown from such a hop, and reported there. */
function describe(loop: readonly Hop[], headline: string, whyOrdered: (hop: Hop) => string): NeedProblem {
  const start = loop.findIndex(({ cause }) => cause === 'needs');
  const { from: node, to: need } = loop[start] as Hop;
  const hops = withOrderedJoined([...loop.slice(start), ...loop.slice(0, start)]);
  const skipped = Math.max(hops.length - MOST_HOPS_SHOWN, 0);
  const names = [node, ...hops.map(({ to }) => to)];
  if (skipped > 0) names.splice(MOST_HOPS_SHOWN / 2, skipped, `(${skipped} more)`);
  const reasons = hops.slice(0, MOST_HOPS_SHOWN).flatMap((hop) => {
    if (hop.cause === 'needs') return [];
    if (hop.cause === 'ordered') return [whyOrdered(hop)];
    return [hop.cause === 'member' ? `${hop.from} is in ${hop.to}` : `${hop.to} is in ${hop.from}`];
  });
  return {
    node,
    need,
    message: `${headline}: ${names.join(' → ')}${reasons.length > 0 ? ` (${reasons.join('; ')})` : ''}`,
  };
}

/** Each member of an `ordered` group has an edge to all before it, so those in between need not be shown. */
function withOrderedJoined(hops: readonly Hop[]): Hop[] {
  const joined: Hop[] = [];
  for (const hop of hops) {
    const before = hop.cause === 'ordered' && joined.at(-1)?.cause === 'ordered' ? joined.pop() : undefined;
    joined.push({ ...hop, from: (before ?? hop).from });
  }
  return joined;
}

function whyItWaits({ from, to }: Hop): string {
  return `${from} comes after ${to} in an "ordered" group`;
}
