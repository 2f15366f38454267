import { isGroup } from '../../manifest/manifest.ts';
import { COMMAND_NAME } from '../events.ts';
import type { Cause } from '../outcome/cause.ts';
import { countsForGroup, isReady, isSettled } from '../state/readiness.ts';
import { hasRestartPolicyAround, type Node, selfAndAncestors } from './node.ts';
import { someMember } from './some-member.ts';
import {
  CANCELLED,
  causeIn,
  DONE,
  type End,
  finalEnd,
  isRunning,
  latestEnd,
  type Start,
  type Stopping,
} from './state.ts';

/* What a group does to its members, and what their ends do to it. */

const FINISHED = { is: 'ended', end: DONE } as const;
const STOPPED_WITH_GROUP = { is: 'stopped', byName: false } as const;

export function startMembers(group: Node, { reason }: Start): void {
  for (const member of group.members) {
    if (member.enabled && member.state.is === 'pending')
      member.send({ type: 'start', start: member.deferredStart ?? { reason, withGroup: true } });
  }
}

/** In a `parallel` with a `stopOrder`, the members of an inner group are spawned before those listed after that group. */
export function spawnsInListedOrder({ parent }: Node): boolean {
  return [...selfAndAncestors(parent)].some(({ plan }) => plan.kind === 'parallel' && plan.stopOrder !== undefined);
}

export function stopMembers(group: Node, { signal, next: rest }: Stopping): void {
  // In a group that has done its work, only leftovers and teardowns are stopped. Their tasks stay finished.
  const isDone = latestEnd(rest)?.type === 'done';
  for (const member of [...group.members]) {
    if (finalEnd(member.state)) continue;
    const hasFinished = isDone && isReady(member) && activityOf(member) !== 'work';
    const next = hasFinished ? FINISHED : member.submitted ? CANCELLED : STOPPED_WITH_GROUP;
    member.send({ type: 'stop', signal, next });
  }
}

/**
 * Makes the members pending again. If all of them had settled they keep `hasSettled`, so that the tree stays ready
 * while finished tasks run again.
 */
export function resetMembers(group: Node, keepSettled = [...group.members].every(isSettled)): void {
  for (const member of group.members) if (!member.submitted) member.reset(keepSettled);
}

/** Called as soon as it is known that `member` is ending for good. */
export function reactToEnd(group: Node, member: Node, end: End): void {
  if (end.type !== 'failed' && end.type !== 'exited') return;
  // How a shared job ends concerns only whoever submitted it.
  if (group.pool?.leaseOf(member)) return;
  if (end.type === 'failed' && countsForGroup(member)) group.pool?.noteFailure(end.cause);
  if (!isRunning(group.state) || !member.plan.essential) return;
  const wasSkipped = end.cause.skippedFor !== undefined && !member.submitted;
  if (terminationSignal(group) === 'none' && !wasSkipped) return;
  const groupEnd = end.type === 'exited' ? withWorkCutShort(group, end.cause) : end;
  // A pool ends with the failure of its jobs. If there is none, a service's clean exit leaves it a finished task.
  const endsAsPool = group.pool && !wasSkipped && (group.pool.failure || groupEnd.type === 'exited');
  group.end(endsAsPool ? poolEnd(group) : groupEnd);
}

export function terminationSignal({ plan }: Node): NodeJS.Signals | 'none' {
  return (isGroup(plan) && plan.terminationSignal) || (plan.kind === 'dynamic' ? 'none' : 'SIGTERM');
}

/** A service's exit with code 0 is a clean end only if it leaves no work undone. */
export function withWorkCutShort(group: Node, cause: Cause): End {
  if (cause.subject === COMMAND_NAME) return { type: 'exited', cause };
  const hasCommand = [...group.members].some(({ name }) => name === COMMAND_NAME);
  const work = hasCommand ? 'the command' : unfinishedTasks(group)[0]?.name;
  if (work === undefined) return { type: 'exited', cause };
  return {
    type: 'failed',
    cause: { ...cause, predicate: `${cause.predicate} before ${work} had finished`, exitCode: 1 },
  };
}

/** The essential tasks below `group` that have neither finished nor failed. */
export function unfinishedTasks(group: Node): Node[] {
  return [...group.members].flatMap((member) => {
    if (!member.enabled || !member.plan.essential || finalEnd(member.state)) return [];
    if (member.plan.kind !== 'task') return unfinishedTasks(member);
    return member.hasSettled || member.state.is === 'watching' ? [] : [member];
  });
}

/** What keeps a node from having ended, from the least to the most. */
const ACTIVITIES = ['none', 'teardown', 'leftovers', 'work'] as const;
type Activity = (typeof ACTIVITIES)[number];

export function activityOf(node: Node): Activity {
  const { state, plan } = node;
  if (node.isHeld) return 'work';
  if (state.is === 'pending' || state.is === 'ended' || (state.is === 'stopped' && !state.byName)) return 'none';
  if (!isRunning(state) || node.isWatched) return 'work';
  if (!isGroup(plan)) return (state.is === 'ready' && state.lingering) || 'work';
  if (plan.keepAlive || node.pool?.open || node.pool?.owesResults) return 'work';
  if (plan.kind === 'replicas' && plan.of === 'run' && node.members.size === 0) return 'work';
  if (hasWorkingMember(node)) return 'work';
  const others = new Set([...node.members].map(activityOf));
  return ACTIVITIES.findLast((activity) => others.has(activity)) ?? 'none';
}

const hasWorkingMember = someMember((member) => activityOf(member) === 'work');

/** Makes a running group ready once its members are, and ends it once they have no work left. */
export function reviewGroup(group: Node): void {
  const activity = activityOf(group);
  const end = activity === 'work' ? undefined : drainedEnd(group);
  const isBatch = group.plan.kind === 'dynamic' && group.plan.close;
  const ready = (): boolean => (group.pool ? !isBatch || end?.type === 'done' : isReady(group));
  if (group.state.is === 'starting' && ready()) group.send({ type: 'ready' });
  if (!end) return;
  // A group stays for its tasks' leftovers and teardowns until its turn to stop. A job ends at once, to free its slot.
  const staysForTeardown =
    group.parent !== undefined && (end.type === 'done' || end.type === 'excused' || isEndIgnored(group));
  const stays = activity === 'leftovers' || (activity === 'teardown' && staysForTeardown);
  if (!stays || group.parent?.pool) group.end(end);
}

/** Whether nothing follows from its end, however it ends. */
function isEndIgnored(group: Node): boolean {
  return !group.plan.essential && !hasRestartPolicyAround(group);
}

/** The end of a group whose members have all ended. The last of them to fail is what has ended it. */
function drainedEnd(group: Node): End {
  if (group.pool) return poolEnd(group);
  const ends = [...group.members]
    .filter(countsForGroup)
    .sort((a, b) => b.record.endOrder - a.record.endOrder)
    .flatMap(({ state }) => finalEnd(state) ?? []);
  const [cause, ...others] = ends.flatMap((end) => (end.type === 'failed' ? [end.cause] : []));
  if (cause) return { type: 'failed', cause: { ...cause, others: [...(cause.others ?? []), ...others] } };
  return ends.find(({ type }) => type === 'exited') ?? ends.find(causeIn) ?? DONE;
}

function poolEnd({ pool }: Node): End {
  return pool?.failure ? { type: 'failed', cause: pool.failure } : DONE;
}
