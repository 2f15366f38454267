import { isWithin, lineage, type Node, type Tree } from '../node/node.ts';
import type { Scheduler } from '../node/scheduler.ts';
import { someMember } from '../node/some-member.ts';
import { hasRun, type Stopping } from '../node/state.ts';

const hasMemberWithRun = someMember((member) => hasRun(member.state));

/** Gives a stopping node its turn once its group has had its own, and its dependants that are stopping have gone. */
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
  const { parent } = node;
  if (parent?.state.is === 'stopping' && !parent.state.hasTurn) return parent;
  const lostLock = [...lineage(parent)].find(({ state }) => state.is === 'stopping' && state.urgent);
  for (const { name } of tree.graph.stopsAfter(node.name)) {
    const dependant = tree.get(name);
    if (dependant?.state.is === 'stopping' && (!lostLock || isWithin(dependant, lostLock))) return dependant;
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
