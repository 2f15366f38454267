import { awaitsEnd, type Edge } from '../../manifest/graph.ts';
import { COMMAND_NAME } from '../events.ts';
import { isDormant, type Node, selfAndAncestors, type Tree } from '../node/node.ts';
import type { Scheduler } from '../node/scheduler.ts';
import { causeIn, finalEnd, isRunning, latestEnd, type Start } from '../node/state.ts';
import { type Cause, needs, skipCause } from '../outcome/cause.ts';
import { isSettled, meets, unreadyMember, whyNever } from '../state/readiness.ts';
import { stateName } from '../state/status.ts';

interface Unmet {
  readonly needed: Node;
  readonly edge: Edge;
  /** Whether a later member of the same `ordered` is unmet too. Only that one is reported as what the node waits for. */
  readonly isBehindAnother: boolean;
}

/** By node: the scheduler's count of setbacks when all its edges last held. They hold until there is another setback. */
const metAt = new WeakMap<Node, number>();

/**
 * The one place where a node is launched, whatever asked for its start. It is launched once all that it needs holds,
 * sent back if that changes before it has spawned, and skipped if it never will hold.
 */
export function reviewStart(node: Node, start: Start, tree: Tree, scheduler: Scheduler): void {
  if (node.isHeld) return;
  const unmet = [...unmetNeeds(node, tree, scheduler.setbacks)];
  const [first] = unmet;
  if (node.state.is === 'launching') {
    if (first) node.send({ type: 'block' });
    return;
  }
  node.record.waitingFor = first?.needed.name;
  if (!first) {
    for (const holder of selfAndAncestors(node)) metAt.set(holder, scheduler.setbacks);
    if (node.parent?.pool?.admit(node) ?? true) node.send({ type: 'launch' });
    return;
  }

  node.parent?.pool?.release(node);
  for (const { needed, edge } of node.name === COMMAND_NAME ? [] : unmet) {
    const cause = whyNever(needed, edge.until, tree);
    if (!cause) continue;
    skip(node, skipCause(node.name, needed.name, cause));
    return;
  }
  for (const { needed } of unmet) scheduler.reviewAfter(node, needed);
  sayWhatItWaitsFor(node, start, unmet);
}

/** Why a request to start `node` is bound to fail, in words that follow a colon. */
export function obstacleTo(node: Node, tree: Tree): string | undefined {
  for (const { needed, edge } of unmetNeeds(node, tree)) {
    if (isDormant(needed) || edge.until === 'ended') continue;
    if (edge.until === 'succeeded' && !whyNever(needed, edge.until, tree)) continue;
    const cause = whyNever(needed, edge.until, tree) ?? causeIn(finalEnd(innermostBlocker(needed).state));
    if (cause) return needs(needed.name, cause.skippedFor ? { ...cause, predicate: 'was skipped' } : cause);
  }
  return undefined;
}

/**
 * The edges of `node`, and of the groups around it, that do not hold now.
 *
 * Given the scheduler's count of `setbacks`, it takes two shortcuts that keep the start of a long `ordered` group
 * linear. It passes over edges that have held since the last setback. And it looks no further back than an earlier
 * member that is waiting too, since that member's own review covers those before it.
 */
function* unmetNeeds(node: Node, tree: Tree, setbacks?: number): Iterable<Unmet> {
  const isKnownToHold = (holder: Node): boolean => setbacks !== undefined && metAt.get(holder) === setbacks;
  for (const holder of selfAndAncestors(node)) {
    if (isKnownToHold(holder)) continue;
    const { name } = holder;
    let hasOrdered = false;
    for (const edge of tree.graph.startsAfter(name)) {
      const needed = tree.get(edge.name);
      if (!needed || (edge.ordered && !needed.enabled)) continue;
      if (!(name === COMMAND_NAME ? isSettled(needed) : meets(needed, edge.until, tree))) {
        yield { needed, edge, isBehindAnother: edge.ordered && hasOrdered };
        hasOrdered ||= edge.ordered;
        if (edge.ordered && setbacks !== undefined && waitsForAllBefore(needed)) break;
      }
      // The members before `needed` are ready too, unless its own `needs` let it ask less of them than the order does.
      if (edge.ordered && isKnownToHold(needed) && needed.plan.needs.length === 0) break;
    }
  }
}

/** Whether a member of an `ordered` group is itself waiting until all members before it are ready. */
function waitsForAllBefore({ state, plan }: Node): boolean {
  return state.is === 'waiting' && plan.needs.every(({ until }) => until === 'ready');
}

function skip(node: Node, cause: Cause): void {
  node.emit({ type: 'member-skipped', reason: cause.predicate });
  node.send({ type: 'skip', end: { type: node.excused ? 'excused' : 'failed', cause }, isOnTrial: node.isOnTrial });
}

/** Emits `blocked` for a later start, or for a wait that may be long. The usual waits of start-up get none. */
function sayWhatItWaitsFor(node: Node, start: Start, unmet: readonly Unmet[]): void {
  const waits = unmet
    .filter((one) => !one.isBehindAnother && !isAboutToBeMet(one))
    .map(({ needed, edge }) => {
      const untilItEnds = awaitsEnd(edge) && isRunning(needed.state);
      return { blocker: untilItEnds ? needed : innermostBlocker(needed), untilItEnds };
    });
  const wait =
    waits.find(({ blocker, untilItEnds }) => (untilItEnds ? blocker.plan.restart?.on === 'always' : isDown(blocker))) ??
    (start.withGroup ? undefined : waits[0]);
  if (!wait || node.record.saidWaitingFor === wait.blocker.name) return;
  const { blocker, untilItEnds } = wait;
  node.record.saidWaitingFor = blocker.name;
  const { state } = blocker;
  // For one that has ended and is being cleared away, the state that follows says more.
  const isEnding = state.is === 'stopping' && latestEnd(state) !== undefined;
  node.emit({
    type: 'blocked',
    waitsFor: blocker.name,
    state: stateName(blocker, isEnding ? state.next : state),
    ...(untilItEnds && { untilItEnds }),
  });
}

function isDown({ state }: Node): boolean {
  return ['backoff', 'watching', 'stopped', 'ended', 'stopping'].includes(state.is);
}

/** A member that waits for another to end is not held up by that one's stop. */
function isAboutToBeMet({ needed: { state }, edge }: Unmet): boolean {
  return awaitsEnd(edge) && state.is === 'stopping' && state.end !== undefined && finalEnd(state) !== undefined;
}

function innermostBlocker(node: Node): Node {
  const member = isRunning(node.state) && !node.pool ? unreadyMember(node) : undefined;
  return member ? innermostBlocker(member) : node;
}

/** Whether a member that started in `group` now would have to wait. */
export function hasUnmetNeed(group: Node, tree: Tree): boolean {
  const [unmet] = unmetNeeds(group, tree);
  return unmet !== undefined;
}
