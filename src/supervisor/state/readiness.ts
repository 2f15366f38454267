import { awaitsEnd } from '../../manifest/graph.ts';
import { isGroup, type Need } from '../../manifest/manifest.ts';
import { findMember, hasRestartPolicyAround, isInPool, type Node, selfAndAncestors, type Tree } from '../node/node.ts';
import { someMember } from '../node/some-member.ts';
import { causeIn, destination, type End, finalEnd, hasRun, isRunning, isSuccess, latestEnd } from '../node/state.ts';
import { type Cause, causeOf } from '../outcome/cause.ts';

/* What the states of nodes mean for those that wait for them. Nothing here changes anything. */

/** Whether its group's readiness and end depend on it. In a group that is not essential, they depend on every member. */
export function countsForGroup(member: Node): boolean {
  return !isOut(member) && (member.plan.essential || !member.parent?.plan.essential);
}

/** Whether it is dormant, has a schedule, or has been taken out of its group. Nothing waits for such a member. */
function isOut({ enabled, state, schedule }: Node): boolean {
  return !enabled || schedule !== undefined || finalEnd(state)?.type === 'cancelled';
}

/** A pool's state is its own. That of any other group is made of its members'. */
function isMadeOfMembers(node: Node): boolean {
  return isGroup(node.plan) && !node.pool;
}

/** Whether what needs `node` may rely on it now. */
export function isReady(node: Node): boolean {
  if (node.schedule) return node.schedule.nextAt !== undefined;
  if (!isRunning(node.state)) return latestEnd(node.state)?.type === 'done';
  return isMadeOfMembers(node) ? !hasUnreadyMember(node) : node.state.is === 'ready';
}

export function unreadyMember(group: Node): Node | undefined {
  return findMember(group, holdsUpItsGroup);
}

function holdsUpItsGroup(member: Node): boolean {
  return !(countsForGroup(member) ? isReady(member) : isSettled(member));
}

const hasUnreadyMember = someMember(holdsUpItsGroup);
const hasUnsettledMember = someMember((member) => !isSettled(member));
const hasMemberStartingUp = someMember(isStartingUp);

/**
 * Whether `node` lets the tree count as ready. That asks less than `isReady`: a task may be running again, and a member
 * that is not essential may have ended, or be waiting for a need or a lock.
 */
export function isSettled(node: Node): boolean {
  if (isOut(node) || (node.optional && (node.hasSettled || isWaiting(node)))) return true;
  if (isMadeOfMembers(node)) return !hasUnsettledMember(node);
  return node.plan.kind === 'run' ? node.state.is === 'ready' : node.hasSettled;
}

function isWaiting({ state, record }: Node): boolean {
  return state.is === 'waiting' || (state.is === 'launching' && record.waitingForClaim);
}

/** Even a root that has no member to wait for is ready only once it has started, which may take a lock. */
export function isTreeReady(root: Node): boolean {
  return (root.record.spawned || root.hasSettled) && isSettled(root);
}

export function meets(node: Node, until: Need['until'], tree: Tree): boolean {
  if (node.isHeld) return false;
  if (until === 'ready') return isReady(node);
  const { state, record } = node;
  if (until === 'was-ready') return record.firstReadyAt !== null || isReady(node);
  if (until === 'succeeded') return hasSucceeded(node, tree);
  if (until === 'ended') {
    if (state.is === 'ended' || state.is === 'watching') return true;
    if (isRunning(state)) return onlyLingers(node, tree);
    return state.is === 'stopped' && state.byName ? record.spawned : !hasRun(state) && Boolean(endForGood(node, tree));
  }
  if (!isRunning(state)) return isReady(node) || (record.spawned && Boolean(endForGood(node, tree)));
  if (!isMadeOfMembers(node)) return record.spawned;
  return !findMember(node, (member) => countsForGroup(member) && !meets(member, until, tree));
}

function hasSucceeded(node: Node, tree: Tree): boolean {
  const { state, plan } = node;
  if (state.is === 'ended' || state.is === 'watching') return isSuccess(state.end);
  if (!isRunning(state) || !onlyLingers(node, tree)) return false;
  return (
    !isGroup(plan) ||
    !(node.pool?.failure ?? findMember(node, (one) => countsForGroup(one) && !hasSucceeded(one, tree)))
  );
}

/** Whether a running node has done its work, and stays only for leftovers, a teardown or a watch. */
function onlyLingers(node: Node, tree: Tree): boolean {
  if (!isGroup(node.plan)) return node.plan.kind === 'task' && node.state.is === 'ready';
  if (node.plan.keepAlive || node.pool?.open || !findMember(node, (member) => !isOut(member))) return false;
  return !findMember(node, (member) => (member.enabled || hasRun(member.state)) && !meets(member, 'ended', tree));
}

/** How `node`, or the group that took it along, has ended, if nothing but a request could start it again. */
function endForGood(node: Node, tree: Tree): End | undefined {
  const outermost = [...selfAndAncestors(node)].findLast(({ state }) => !isRunning(state));
  const rest = outermost && destination(outermost.state);
  if (rest?.is === 'watching') return tree.isAwaited ? rest.end : undefined;
  if (rest?.is !== 'ended' || mayRestartWithGroup(outermost?.parent)) return undefined;
  // What has failed in a group that was run again by name is excused with it.
  return rest.end.type === 'excused' ? rest.end : (finalEnd(node.state) ?? rest.end);
}

/** Whether `group` is about to run out of members, and its end may then start it or a group around it again. */
function mayRestartWithGroup(group: Node | undefined): boolean {
  return group !== undefined && hasRestartPolicyAround(group) && isDraining(group);
}

function isDraining(group: Node): boolean {
  const isOver = (member: Node): boolean =>
    !member.enabled || finalEnd(member.state) !== undefined || (isRunning(member.state) && isDraining(member));
  if (group.pool?.open || (isGroup(group.plan) && group.plan.keepAlive)) return false;
  return group.members.size > 0 && !findMember(group, (member) => !isOver(member));
}

/** Why `node`, which does not meet `until` now, never will. An excused failure is not final: the user may try again. */
export function whyNever(node: Node, until: Need['until'], tree: Tree): Cause | undefined {
  if (until === 'ended' || node.isHeld) return undefined;
  const end = endForGood(node, tree);
  // A clean exit is a success once nothing of the run is left.
  if (until === 'succeeded' && node.state.is === 'stopping' && isSuccess(finalEnd(node.state))) return undefined;
  if (end) return end.type === 'excused' ? undefined : (causeIn(end) ?? causeOf(node.name, 'has been stopped', 1));
  if (!isRunning(node.state)) return undefined;
  // A failed job stops no other, so a pool is given up early only for a job that would wait for ever.
  const decides = (member: Node): boolean => countsForGroup(member) && (!node.pool || member.state.is === 'watching');
  for (const member of node.members) {
    const cause = decides(member) && !meets(member, until, tree) && whyNever(member, until, tree);
    if (cause) return cause;
  }
  return undefined;
}

/** Whether the tree below `node` is unready for any reason but members that had been ready and have ended for good. */
export function isStartingUp(node: Node): boolean {
  if (isSettled(node)) return false;
  return isRunning(node.state) && isMadeOfMembers(node)
    ? hasMemberStartingUp(node)
    : !(node.hasSettled && finalEnd(node.state));
}

/** The innermost nodes that keep the tree below `node` from being ready. */
export function* unsettledNodes(node: Node): Iterable<Node> {
  if (isSettled(node)) return;
  if (!isRunning(node.state) || !isMadeOfMembers(node)) yield node;
  else for (const member of node.members) yield* unsettledNodes(member);
}

/** Why the tree can no longer become ready, if that is so because of a node that `matters`. */
export function whyNeverSettled(root: Node, tree: Tree, matters = (_: Node) => true): Cause | undefined {
  for (const node of unsettledNodes(root)) {
    const cause =
      !node.optional && matters(node) && (whyNever(node, 'ready', tree) ?? awaitsAnEssentialEnd(node, tree));
    if (cause) return cause;
  }
  return undefined;
}

/** The tree needs its essential services running, so it cannot be ready with a member that waits for one to end. */
function awaitsAnEssentialEnd(node: Node, tree: Tree): Cause | undefined {
  for (const edge of node.state.is === 'waiting' ? tree.graph.needs(node.name) : []) {
    const { name, until } = edge;
    const needed = tree.get(name);
    if (!awaitsEnd(edge) || needed?.plan.kind !== 'run' || meets(needed, until, tree)) continue;
    if (!needed.optional && needed.plan.autostart && !isInPool(needed))
      return causeOf(node.name, `waits for ${name} to end, and the tree is not ready without ${name}`, 1);
  }
  return undefined;
}
