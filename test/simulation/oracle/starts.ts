/** Promise 1, and that every start has a reason. */
import { mayHold, unreadyMember } from './conditions.ts';
import { hasBudget, mayReach, mayRestart, mayRetryStart, possibleEnds } from './consequences.ts';
import { mayBeAskedFor, mayBeDormant, mayBeRecalled } from './demand.ts';
import { excuseOf, noteFailedSpawn } from './ends.ts';
import { checkClaimsAtSpawn, checkToken } from './locks.ts';
import { restartedNeedOf } from './reasons.ts';
import { Run } from './run.ts';
import { checkScheduledSpawn, isUnderLock } from './schedules.ts';

/** What surely keeps `member` from starting now. */
export function obstacleOf(history, member) {
  if (member === history.tree.command) return unreadyMember(history);
  return member.allEdges.find((edge) => !mayHold(history, edge))?.on;
}

export function noteSpawn(history, fact) {
  const member = history.tree.get(fact.name);
  checkSpawn(history, member);
  if (member.keys.schedule) checkScheduledSpawn(history, member, fact);
  if (fact.pid !== undefined) checkToken(history, member, fact);
  if (member.spawns && member.allEdges.length > 0 && member.wasBlocked) history.reached.add('a later start was gated');
  history.lapse(fact, (end) => end.member === member);
  for (const around of member.path) around.awake = true;
  if (member.run) member.run.teardownDropped = true;
  Object.assign(member, { spawns: member.spawns + 1, started: fact, lastSpawn: fact, wasBlocked: false });
  if (fact.pid === undefined) return noteFailedSpawn(history, member, fact);
  member.run = Object.assign(new Run(member, fact), { excused: excuseOf(member) });
  history.runs.set(fact.pid, member.run);
}

function checkSpawn(history, member) {
  const { name } = member;
  const { moment } = history;
  const obstacle = obstacleOf(history, member);
  // A replica needs only what its set does, and may have been added within this moment.
  const gated = member.parent.kind === 'replicas' ? member.parent : member;
  // That a daemon has gone is known only a little later.
  const isUnnoticed = moment.crowded && obstacle?.keys.daemon && obstacle.run?.wentAt?.moment === moment;
  history.check(
    !obstacle || isUnnoticed || moment.unblocked?.has(gated),
    'gate',
    `${name} started without ${obstacle?.name}`,
  );
  history.check(!history.presentIn(member).some((run) => run.hasProcess), 'twice', `${name} is running already`);
  checkClaimsAtSpawn(history, member);
  for (const order of history.orders) {
    if (!order.binding || !order.scope.contains(member) || (moment.crowded && order.fact.moment === moment)) continue;
    const stopping = order.scope === history.tree.top || history.leftBy(order).length > 0;
    history.check(!stopping, 'start in a stop', `${name} started although ${order.why}`);
  }
  history.check(mayBeAskedFor(history, member), 'dormant', `${name} started, and nobody asked for it`);
  for (const around of member.path) {
    const held = around.stoppedByName && around.stoppedByName.moment !== moment && !mayBeRecalled(history, around);
    history.check(!held, 'stopped by name', `${name} started although ${around.name} was stopped`);
  }
  history.check(hasReasonToStart(history, member), 'needless start', `${name} started again with no reason`);
  const pool = member.parent;
  const jobs = pool.members.filter((job) => history.hasProgramIn(job)).length;
  history.check(jobs < (pool.keys.max ?? Infinity), 'slots', `${name} started while ${pool.name} was full`);
}

function hasReasonToStart(history, member) {
  const { lastSpawn, keys, changes } = member;
  // A start may be sent back, and made again, before it is known that the program is missing.
  if (keys.schedule || !lastSpawn || (lastSpawn.missing && lastSpawn.moment === history.moment)) return true;
  const asked = [...history.requests.values()].some(
    ({ action, member: named, fact, answer }) =>
      ['restart', 'scale'].includes(action) && named?.contains(member) && (fact.index > lastSpawn.index || !answer),
  );
  return (
    asked ||
    member.restarts.some(({ index, time, inMs }) => index > lastSpawn.index && history.now >= time + inMs) ||
    changes.some(({ time }) => time + keys.watch.debounce >= lastSpawn.time) ||
    restartedNeedOf(member, lastSpawn) !== undefined ||
    member.path.some((around) => !around.autostart && around.named?.index > lastSpawn.index)
  );
}

/** The supervisor says that a node begins a run. For a group that resets all within it. */
export function noteStarting(history, member, fact) {
  if (fact.reason !== 'policy') Object.assign(member, { streak: [], failedStarts: 0 });
  Object.assign(member, { launched: fact, everLaunched: true });
  if (member.isCommand) return;
  const left = history.presentIn(member).find((run) => run.hasProcess);
  history.check(!left, 'twice', `${member.name} started while ${left?.member.name} was still there`);
  // A group that had run out of members may resume for one of them. Status does not count that as a restart.
  const { restarts } = history.moment.report.members.find(({ name }) => name === member.name);
  if (member.started && restarts === history.status.get(member.name)?.restarts) {
    history.lapse(fact, (end) => end.member === member);
    return history.reached.add('a group resumed');
  }
  if (member.started) history.reached.add('a group started again');
  history.lapse(fact, (end) => member.contains(end.member));
  // A group whose tasks had all finished does not make the tree unready by running them again.
  const tasks = member.all.filter(
    (task) => task.kind === 'task' && task.vital && !task.isJob && task.path.every((around) => !mayBeDormant(around)),
  );
  const hadFinished = tasks.every((task) => task.finishedOnce || task.finishedBefore);
  // A submitted job runs once, and is not reset with its group.
  for (const inner of member.all.slice(1).filter(({ submitted }) => !submitted)) {
    inner.finishedBefore = hadFinished && (inner.finishedOnce || inner.finishedBefore);
    if (inner.run) inner.run.teardownDropped = true;
    const fresh = { run: undefined, lastSpawn: undefined, started: undefined, stoppedByName: undefined };
    Object.assign(inner, fresh, { streak: [], failedStarts: 0, finishedOnce: false });
  }
  member.started = member.everStarted = fact;
}

/** The supervisor says that a node will restart by its policy. */
export function noteRestarting(history, member, fact) {
  const { name, keys } = member;
  const ends = possibleEnds(history).filter((end) => member.contains(end.member));
  // The log does not have the failed calls for a marker.
  const mayLackMarker = keys.schedule && isUnderLock(member) && history.hasStoreFailed;
  const mayRetry = ends.some((end) => mayRetryStart(member, end)) || (mayLackMarker && keys.restart?.startRetries);
  const isRetry = mayRetry && fact.inMs === (member.failedStarts + 1) * 1000;
  member.failedStarts = isRetry ? member.failedStarts + 1 : 0;
  if (isRetry) {
    history.check(member.failedStarts <= keys.restart.startRetries, 'restart policy', `${name} has no retry left`);
    member.restarts.push(fact);
    return history.reached.add('a failed start was retried');
  }
  history.check(keys.restart && hasBudget(member, fact.time), 'restart policy', `${name} has no restart left`);
  const due = keys.restart.on === 'always' || mayLackMarker || ends.some((end) => mayRestart(member, end, fact.time));
  history.check(due, 'restart policy', `${name} restarts after an end that its policy does not take`);
  const { delay, maxDelay } = keys.restart;
  history.check(fact.inMs >= delay && fact.inMs <= maxDelay, 'restart policy', `${name} pauses for ${fact.inMs} ms`);
  history.reached.add(member.isCommand ? 'a command restarted by policy' : 'a group restarted by policy');
  member.restarts.push(fact);
  if (keys.restart.on === 'on-failure') for (const { run } of member.all) if (run) run.outdated = true;
  // The budget is charged when the end begins, which may be long before all of the run has gone.
  member.streak.push(member.run?.ended ?? member.launched);
}

/** A skip needs a need that may be gone for good. */
export function checkSkip(history, member) {
  const isLost = ({ on }) =>
    possibleEnds(history).some((end) => {
      const { scope = end.member, comesBack } = mayReach(history, end);
      return end.member !== member && (!comesBack || (history.awaited && end.member.keys.watch)) && scope.overlaps(on);
    }) || [...on.path, ...on.all].some((job) => job.isJob && job.named);
  history.check(member.allEdges.some(isLost), 'skip', `${member.name} was skipped, but its needs can come back`);
  history.reached.add(member.essential ? 'an essential member was skipped' : 'a non-essential member was skipped');
}
