/** Whether an edge holds. `may…` goes by the process table alone; `surely…` also asks the status report. */
import { mayReach, mustRestart, possibleEnds } from './consequences.ts';
import { asksFor, isSurelyDormant, mayBeDormant } from './demand.ts';
import { RUNNING } from './history.ts';
import { mayBeUnsettled } from './reasons.ts';

const WAITS = ['pending', 'waiting'];

export function mayHold(history, edge) {
  const { on, until } = edge;
  if (!asksFor(edge) && mayBeDormant(on)) return true;
  if (until === 'ready') return mayBeReady(history, on, asksFor(edge));
  // A node that never ran has ended too, once a group around it has or it is cancelled as a job.
  const ranOrGaveUp =
    on.started ||
    on.path.some(({ isJob, named }) => isJob && named) ||
    possibleEnds(history).some((end) => (mayReach(history, end).scope ?? end.member).overlaps(on));
  if (until === 'started')
    return on.isCommand ? Boolean(on.run?.alive || (on.run && !isDueBack(history, on))) : ranOrGaveUp;
  if (until === 'succeeded' && on.isCommand && !mayHaveSucceeded(history, on)) return false;
  return ranOrGaveUp && !history.hasProgramIn(on) && !isDueBack(history, on);
}

function mayHaveSucceeded(history, { run }) {
  return Boolean(run?.finished) || history.ends.some((end) => run && end.run === run && !end.failed);
}

/** Whether a command has ended in a way that its policy is sure to follow with a restart. */
function isDueBack(history, member) {
  const end = history.standingEnds.find(({ run }) => run && run === member.run);
  if (!end?.certain || !mustRestart(member, end)) return false;
  const interfered = history.orders.some(
    ({ scope, fact }) => fact.index > end.run.spawn.index && scope.contains(member),
  );
  // The restart may have been made already, and have been skipped or failed to win its claim.
  const failedToStart = (other) =>
    other.member === member && (other.ofClaim || other.skipped) && other.fact.index > end.fact.index;
  const mayPrevent = (other) => other !== end && (!other.member.isJob || failedToStart(other));
  const mayStopIt = (other) => other !== end && mayReach(history, other).scope?.contains(member);
  return !interfered && !history.standingEnds.some(mayPrevent) && !possibleEnds(history).some(mayStopIt);
}

/** `asWhole` says that the group itself has been asked for, and not only some of its members. */
export function mayBeReady(history, member, asWhole = false) {
  const { kind, run, keys } = member;
  if (keys.schedule) return true;
  if (kind === 'run') return Boolean(run?.working && run.mayHavePassed(history.now));
  if (kind === 'task') return Boolean(run?.finished && (!run.outdated || member.submitted));
  if (!member.started) return false;
  const isStopped = history.stateOf(member) === 'stopped' && member.stoppedByName?.index > member.launched.index;
  if (kind === 'dynamic' && !keys.close && isStopped) return false;
  if (kind === 'dynamic') return !keys.close || !member.members.some((job) => job.essential && holdsPoolUp(job));
  return currentMembers(history, member).every(
    (inner) =>
      (mayBeDormant(inner) && !(asWhole && inner.autostart)) ||
      mayBeReady(history, inner, asWhole && inner.autostart) ||
      (member.essential && !inner.essential && !isOnFirstWayUp(history, inner)),
  );
}

/** Whether a closed pool cannot be ready because of this job. One that is stopped by name is cancelled. */
function holdsPoolUp(job) {
  const { run, kind, named, submitted } = job;
  if (!job.isCommand || mayBeDormant(job) || submitted) return false;
  return run?.working || (!named && (kind === 'task' ? !run?.finished : !run));
}

/** Whether a command is in its first run, and has been neither ready nor stopped. */
function isOnFirstWayUp(history, member) {
  if (member.path.some(({ named }) => named)) return false;
  return (
    member.isCommand && member.spawns === 1 && member.run?.working && !mayBeReady(history, member) && !member.hasEnded
  );
}

/** A group's members, less the replicas that are being scaled away or have been. */
export function currentMembers(history, group) {
  if (group.kind !== 'replicas') return group.members;
  const scaling = [...history.requests.values()].filter(
    ({ action, member, answer }) =>
      action === 'scale' && member === group && (!answer || answer.moment === history.moment),
  );
  const listed = group.members.filter(({ name }) => history.status.has(name) || history.status.size === 0);
  return listed.filter((replica) => scaling.every(({ count }) => group.members.indexOf(replica) < count));
}

/** What keeps the tree from being ready, if anything surely does. */
export function unreadyMember(history, group = history.tree.root) {
  if (mayBeDormant(group) || group.keys.schedule) return undefined;
  if (!group.vital) return isOnFirstWayUp(history, group) ? group : undefined;
  if (group.kind === 'task') return group.finishedOnce || group.finishedBefore ? undefined : group;
  if (group.kind === 'run') return mayBeReady(history, group) ? undefined : group;
  if (group.kind === 'dynamic') return group.everStarted ? undefined : group;
  return currentMembers(history, group)
    .map((inner) => unreadyMember(history, inner))
    .find(Boolean);
}

export function surelyHolds(history, { on, until, byOrder }) {
  const state = history.stateOf(on);
  if (mayBeUnsettled(history, on)) return false;
  if (byOrder && isSurelyDormant(history, on)) return true;
  if (until === 'ready') return isSurelyReady(history, on);
  if (until === 'started') return on.isCommand ? Boolean(on.run?.working) : isSurelyReady(history, on);
  const ended = until === 'succeeded' ? ['finished'] : ['finished', 'failed', 'skipped'];
  return on.isCommand && (ended.includes(state) || (on.kind === 'task' && state === 'ready'));
}

export function isSurelyReady(history, member) {
  const state = history.stateOf(member);
  if (member.keys.schedule) return history.status.get(member.name).schedule.nextRunAt !== null;
  if (member.kind === 'run') return state === 'ready';
  if (member.kind === 'task') return ['ready', 'finished'].includes(state) && Boolean(member.run?.finished);
  if (![...RUNNING, 'finished'].includes(state) || !member.started) return false;
  if (member.kind === 'dynamic') return member.keys.close ? state === 'finished' : state === 'ready';
  const listed = member.members.filter(({ name }) => history.status.has(name));
  return listed.every(
    (inner) =>
      inner.keys.schedule ||
      isSurelyDormant(history, inner) ||
      isSurelyReady(history, inner) ||
      (member.essential && !inner.essential && inner.isCommand && hasHadItsTurn(history, inner)),
  );
}

function hasHadItsTurn(history, member) {
  const { state, waitingFor } = history.status.get(member.name);
  const waits = waitingFor === null ? state === 'waiting' && member.keys.lock : WAITS.includes(state);
  return ['finished', 'failed', 'skipped'].includes(state) || Boolean(waits);
}

/** Whether an essential command is down for a failure that counts: no rerun by name, and its groups still running. */
export function hasStandingFailure(history, member) {
  const { isCommand, vital, isJob, path } = member;
  if (!isCommand || !vital || isJob || history.stateOf(member) !== 'failed') return false;
  const groupsRun = path.slice(1, -1).every((group) => RUNNING.includes(history.stateOf(group)) && !group.named);
  return groupsRun && history.ends.findLast((end) => end.member === member)?.excused === false;
}
