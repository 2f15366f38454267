import {
  findMember,
  isDormant,
  isWithin,
  type Node,
  selfAndAncestors,
  subtree,
  type Tree,
  willResume,
} from '../node/node.ts';
import { destination, finalEnd, hasRun, isRunning, type Start } from '../node/state.ts';

/**
 * Starts `node`, or starts it again, with all its members that have `autostart`. A group around it that has run out of
 * members, or is dormant, starts too, but for this member alone.
 */
export function requestStart(node: Node, start: Start): void {
  const leftOut = [...startingWith(node)].filter(({ enabled }) => !enabled);
  for (const inner of leftOut) inner.setEnabled(true);
  startAlone(node, leftOut.length > 0 ? { ...start, excused: false } : start);
}

/** The nodes below `group` that a start of all of it includes. */
function* startingWith(group: Node): Iterable<Node> {
  for (const member of group.members) {
    if (!member.plan.autostart) continue;
    yield member;
    yield* startingWith(member);
  }
}

/** Like `requestStart`, but the members that an earlier start has left out stay dormant. */
export function startAlone(node: Node, start: Start): void {
  const group = node.parent;
  if (isDormant(node)) for (const around of selfAndAncestors(group)) around.withdrawExcuse();
  if (!group || isRunning(group.state)) {
    node.send({ type: 'start', start });
    return;
  }
  const [resume, dormant] = [canResume(group), isDormant(group)];
  if (dormant) for (const member of group.members) member.setEnabled(false);
  node.setEnabled(true);
  if (resume || willResume(group)) node.defer(start);
  if (resume || dormant) startAlone(group, { reason: start.reason, resume });
}

/** Starts the dormant nodes that `node` needs. A place in `ordered` does not start one that has `autostart: false`. */
export function startWhatItNeeds(node: Node, { reason }: Start, tree: Tree): void {
  const mayBePartial = [...selfAndAncestors(node.parent)].some(({ plan }) => !plan.autostart);
  for (const { name } of selfAndAncestors(node)) {
    for (const edge of mayBePartial ? tree.graph.startsAfter(name) : tree.graph.needs(name)) {
      const needed = tree.get(edge.name);
      if (!needed || (edge.ordered && !needed.plan.autostart)) continue;
      // A stop by name is undone only by a start by name, never by a crash or a changed file.
      if (reason === 'name' && !edge.ordered)
        for (const around of selfAndAncestors(needed)) restartOnDemand(around, tree);
      for (const dormant of isDormant(needed) ? [needed] : leftOutOf(needed))
        requestStart(dormant, { reason: 'needs' });
    }
  }
}

/** If `node` has `autostart: false` and was stopped by name, starts it again for all members that still need it. */
function restartOnDemand(node: Node, tree: Tree): void {
  const rest = destination(node.state);
  if (node.plan.autostart || rest.is !== 'stopped' || !rest.byName) return;
  node.setEnabled(false);
  for (const dependant of activeDependants(node, tree)) startWhatItNeeds(dependant, { reason: 'needs' }, tree);
}

/** The nodes below `group` that are dormant only because it was started for another member. */
function leftOutOf(group: Node): Node[] {
  return [...group.members]
    .filter(({ plan }) => plan.autostart)
    .flatMap((member) => (member.enabled ? leftOutOf(member) : [member]));
}

/** The nodes outside `node` that need it or a part of it, and are running or will start by themselves. */
export function activeDependants(node: Node, tree: Tree): Node[] {
  return [...subtree(node)]
    .flatMap(({ name }) => tree.graph.neededBy(name).flatMap((edge) => tree.get(edge.name) ?? []))
    .filter((dependant) => !isWithin(dependant, node))
    .filter(({ state }) => !['pending', 'stopped', 'ended'].includes(destination(state).is));
}

/** The group around `node` that keeps `requestStart` from having any effect, if there is one. */
export function stoppedGroupAround(node: Node): Node | undefined {
  return [...selfAndAncestors(node.parent)].find((group) => {
    const { is } = group.state;
    if (isRunning(group.state) || is === 'pending' || is === 'waiting' || is === 'launching') return false;
    return !canResume(group) && !(isDormant(group) && !hasRun(group.state));
  });
}

/** Whether it has ended because all its members had, so that it can run again for one of them. */
export function canResume(group: Node): boolean {
  const end = finalEnd(group.state);
  if (!group.parent || !end || end.type === 'cancelled' || !group.record.spawned) return false;
  return !findMember(group, ({ enabled, state }) => enabled && state.is !== 'ended');
}
