import { isWithin, lineage, type Node, type Tree } from '../node/node.ts';
import type { Scheduler } from '../node/scheduler.ts';
import { someMember } from '../node/some-member.ts';
import { hasRun, type Stopping } from '../node/state.ts';

const hasMemberWithRun = someMember((member) => hasRun(member.state));
const hasStoppingMember = someMember(isStoppingWithin);

function isStoppingWithin(node: Node): boolean {
  return node.state.is === 'stopping' || hasStoppingMember(node);
}

/** Gives a stopping node its turn once the groups around it have had theirs, and no dependant is still stopping. */
export function reviewStop(node: Node, state: Stopping, tree: Tree, scheduler: Scheduler): void {
  if (state.hasTurn) {
    if (!hasMemberWithRun(node)) node.close();
    return;
  }
  const before = stopsBefore(node, tree);
  if (before) scheduler.reviewAfter(node, before);
  else node.send({ type: 'turn', signal: state.signal });
}

function stopsBefore(node: Node, tree: Tree): Node | undefined {
  if (isRerun(node)) return undefined;
  const around = [...lineage(node.parent)].filter(({ state }) => state.is === 'stopping');
  const lostLock = around.find(({ state }) => state.is === 'stopping' && state.urgent);
  const groups = lostLock ? around.slice(0, around.indexOf(lostLock)) : around;
  const withoutTurn = groups.find(({ state }) => state.is === 'stopping' && !state.hasTurn);
  if (withoutTurn) return withoutTurn;
  // A group's dependants may have begun to stop since it had its turn.
  for (const needed of [node, ...groups]) {
    for (const { name } of tree.graph.stopsAfter(needed.name)) {
      const dependant = tree.get(name);
      if (dependant?.state.is === 'stopping' && (!lostLock || isWithin(dependant, lostLock))) return dependant;
    }
  }
  // A reload stops members of groups that run on. The edges between those groups hold for their members too.
  for (const needed of node.isHeld && !lostLock ? lineage(node) : []) {
    for (const { name } of tree.graph.stopsAfter(needed.name)) {
      const dependant = tree.get(name);
      if (dependant && isStoppingWithin(dependant)) return dependant;
    }
  }
  for (const { name } of tree.hasHadRerun ? tree.graph.startsAfter(node.name) : []) {
    const needed = tree.get(name);
    if (needed?.state.is === 'stopping' && isRerun(needed)) return needed;
  }
  return undefined;
}

/** A finished task that is being run again by name stops first: its dependants rest on its earlier run, not on this. */
function isRerun({ plan, excused, record }: Node): boolean {
  return plan.kind === 'task' && excused && record.readyAt === null;
}
