import { findMember, isDormant, lineage, type Node, type Tree } from '../node/node.ts';
import { finalEnd, hasRun, isRunning, type Start } from '../node/state.ts';

/** Starts `node`, or starts it again. A group around it that has run out of members, or is dormant, starts with it. */
export function requestStart(node: Node, start: Start): void {
  const group = node.parent;
  if (isDormant(node)) for (const around of lineage(group)) around.withdrawExcuse();
  if (!group || isRunning(group.state)) {
    node.send({ type: 'start', start });
    return;
  }
  const resume = canResume(group);
  node.enable();
  if (resume) node.defer(start);
  if (resume || isDormant(group)) requestStart(group, { reason: start.reason, resume });
}

/** Starts those of the nodes that `node` needs which have `autostart: false`. */
export function startWhatItNeeds(node: Node, tree: Tree): void {
  for (const { name } of lineage(node)) {
    for (const edge of tree.graph.needs(name)) {
      const needed = tree.get(edge.name);
      if (needed && isDormant(needed)) requestStart(needed, { reason: 'needs' });
    }
  }
}

/** The group around `node` that keeps `requestStart` from having any effect, if there is one. */
export function stoppedGroupAround(node: Node): Node | undefined {
  return [...lineage(node.parent)].find((group) => {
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
