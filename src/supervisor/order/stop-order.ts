import { isWithin, type Node, selfAndAncestors, subtree, type Tree } from '../node/node.ts';
import type { Scheduler } from '../node/scheduler.ts';
import { someMember } from '../node/some-member.ts';
import { hasRun, isGroupStop, type Stopping } from '../node/state.ts';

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
  if (before) {
    scheduler.reviewAfter(node, before);
    return;
  }
  node.record.stoppedInTurn = isGroupStop(state.next);
  node.send({ type: 'turn', signal: state.signal });
}

/** A stopping node that has to be gone, or have had its turn, before `node` gets its own. */
function stopsBefore(node: Node, tree: Tree): Node | undefined {
  if (isRerun(node)) return undefined;
  const around = [...selfAndAncestors(node.parent)].filter(({ state }) => state.is === 'stopping');
  // Within a group that has lost its lock, nothing outside that group is waited for.
  const lostLock = around.find(({ state }) => state.is === 'stopping' && state.urgent);
  const groups = lostLock ? around.slice(0, around.indexOf(lostLock)) : around;
  const holdsItUp = (dependant: Node): boolean =>
    dependant.state.is === 'stopping' && (!lostLock || isWithin(dependant, lostLock));
  // A reload stops members of groups that run on. The edges between those groups hold for their members too.
  const reloaded = node.isHeld && !lostLock ? selfAndAncestors(node) : [];
  return (
    groups.find(({ state }) => state.is === 'stopping' && !state.hasTurn) ??
    // The groups are asked too, since their dependants may have begun to stop since they had their turn.
    findDependant([node, ...groups], tree, holdsItUp) ??
    findDependant(reloaded, tree, isStoppingWithin) ??
    stoppingRerunNeededBy(node, tree)
  );
}

/**
 * A dependant of one of `nodes` that passes `test`. The search goes on through dependants that have no run: if `web`
 * needs `migrate`, which needs `db` and has finished, `web` still stops before `db`.
 */
function findDependant(nodes: Iterable<Node>, tree: Tree, test: (dependant: Node) => boolean): Node | undefined {
  const given = new Set(nodes);
  // A set's iterator also visits what is added meanwhile.
  const reached = new Set(given);
  for (const needed of reached) {
    for (const { name, ordered } of tree.graph.stopsAfter(needed.name)) {
      const dependant = tree.get(name);
      if (!dependant) continue;
      if (test(dependant)) return dependant;
      // Without `needs` there is nothing to find beyond, since a place in `ordered` has edges to all later ones.
      if (tree.graph.hasNeeds && !hasRun(dependant.state))
        for (const next of leadingOn(dependant, needed)) reached.add(next);
      // The nearest place leads on to the later ones.
      if (ordered && !given.has(needed)) break;
    }
  }
  return undefined;
}

/** The nodes whose dependants rest on `idle`, and through it on `needed`: it, its members, and the groups around it. */
function leadingOn(idle: Node, needed: Node): Node[] {
  const groups = [...selfAndAncestors(idle.parent)].filter((group) => !isWithin(needed, group));
  // Passing over those that have waited for their dependants already keeps the stop of a long chain linear.
  return [...subtree(idle), ...groups].filter(({ state, record }) => !(state.is === 'stopped' && record.stoppedInTurn));
}

function stoppingRerunNeededBy(node: Node, tree: Tree): Node | undefined {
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
