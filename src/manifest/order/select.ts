import { Graph } from '../graph.ts';
import { type GroupNode, isGroup, type ManifestNode } from '../manifest.ts';
import { type Step, stepsOf } from './steps.ts';

/**
 * The part of the tree that `jann up NAME…` runs: the named nodes, and all that they and the groups around them wait
 * for, at any distance. Undefined if no name is known.
 *
 * What is named gets `autostart: true`, as do the groups around it. Any other dormant member stays dormant. What only
 * such a member needs is kept but made dormant too, so that it starts when that member is started by name.
 */
export function select(root: ManifestNode, names: ReadonlySet<string>): ManifestNode | undefined {
  const enabled = withNamedEnabled(root, names);
  const graph = new Graph(enabled);
  const steps = stepsOf(enabled, (name) => graph.startsAfter(name));
  const named = steps.filter(({ node, phase }) => phase === 'done' && names.has(node.name));
  if (named.length === 0) return undefined;

  const kept = reachable(named, ({ waits }) => waits.map(({ on }) => on));
  const started = reachable(named, stepsStartedBy);
  const prune = (node: ManifestNode): ManifestNode => {
    if (!isGroup(node)) return node;
    const members = node.members.filter((member) => kept.has(member));
    const pruned = members.map((member, index) => {
      const sleeps = started.has(node) && !started.has(member) && mayBeDormant(node, index === members.length - 1);
      return sleeps ? { ...prune(member), autostart: false } : prune(member);
    });
    return { ...node, members: pruned };
  };
  return prune(enabled);
}

function withNamedEnabled(root: ManifestNode, names: ReadonlySet<string>): ManifestNode {
  const visit = (node: ManifestNode): ManifestNode | undefined => {
    const own = names.has(node.name) ? { ...node, autostart: true } : undefined;
    if (!isGroup(node)) return own;
    const changed = node.members.map(visit);
    if (!changed.some(Boolean)) return own;
    return { ...node, autostart: true, members: node.members.map((member, index) => changed[index] ?? member) };
  };
  return visit(root) ?? root;
}

/** `needs` starts a dormant member. Its group and its place in an `ordered` group do not. */
function stepsStartedBy({ node, waits }: Step<ManifestNode>): Step<ManifestNode>[] {
  return waits.flatMap(({ on, edge }) => {
    if (edge?.ordered) return nearestEnabled(on) ?? [];
    const isOwnMember = !edge && on.phase === 'done' && on.node !== node;
    return isOwnMember && !on.node.autostart ? [] : on;
  });
}

/** `done`, or else the `done` step of the nearest member ordered before its node that is not dormant. */
function nearestEnabled(done: Step<ManifestNode>): Step<ManifestNode> | undefined {
  let step: Step<ManifestNode> | undefined = done;
  while (step && !step.node.autostart) {
    const begin: Step<ManifestNode> | undefined = step.waits.find(({ on }) => on.phase === 'begin')?.on;
    step = begin?.waits.find(({ edge }) => edge?.ordered)?.on;
  }
  return step;
}

/** Replicas start with their set, and a later member of an `ordered` group would start without a dormant earlier one. */
function mayBeDormant({ kind }: GroupNode, isLast: boolean): boolean {
  return kind !== 'replicas' && (kind !== 'ordered' || isLast);
}

function reachable(
  from: readonly Step<ManifestNode>[],
  next: (step: Step<ManifestNode>) => Step<ManifestNode>[],
): Set<ManifestNode> {
  const steps = new Set(from);
  // A set's iterator also visits what is added meanwhile.
  for (const step of steps) for (const other of next(step)) steps.add(other);
  return new Set([...steps].map(({ node }) => node));
}
