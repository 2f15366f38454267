/** A task with a schedule runs only for a tick or a request, runs no tick twice, and loses none without a word. */
import { mayBeUnsettled } from './reasons.ts';

/** The wall clock, which the driver begins at this time. */
function wallTime({ now, clockOffset }) {
  return Date.UTC(2030, 0, 1) + Math.floor(now) + clockOffset;
}

function nextTick({ keys }, after) {
  return (Math.floor(after / keys.schedule.every) + 1) * keys.schedule.every;
}

export function isUnderLock({ path }) {
  return path.some(({ keys }) => keys.lock);
}

export function noteJump(history, { by }) {
  history.clockOffset += by;
  history.hasJumped = true;
  for (const { ticks } of history.tree.top.all) ticks.owedFrom = undefined;
}

/** Only the holder of the lock writes the marker, and never moves it back. */
export function noteMarker(history, member, { tick }) {
  const { name, ticks } = member;
  const { renewedAt, released } = member.path.find(({ keys }) => keys.lock).claims.lock ?? {};
  history.check(renewedAt !== undefined && !released, 'marker', `that of ${name} was written without the lock`);
  history.check(!(tick < ticks.marked), 'marker', `that of ${name} was moved back`);
  ticks.marked = tick;
}

export function checkScheduledSpawn(history, member, { dueAt, missing }) {
  const { name, keys, ticks, lastSpawn } = member;
  const check = (holds, what) => history.check(holds, 'schedule', `${name} ${what}`);
  // A program that is missing shows no tick.
  if (missing) return excuseTicks(history, member);
  const isRetry = member.restarts.at(-1)?.index > (ticks.spawnIndex ?? -1);
  ticks.spawnIndex = history.index;
  if (dueAt === undefined) {
    const isAsked = ({ action, member: named, fact, answer }) =>
      action === 'restart' && named === member && (!answer || !(fact.index < lastSpawn?.index));
    const isAtStart = keys.schedule.runOnStart && (!lastSpawn || lastSpawn.missing);
    return check(isRetry || isAtStart || [...history.requests.values()].some(isAsked), 'ran for no tick');
  }
  check(dueAt % keys.schedule.every === 0, 'ran for a time that is no tick');
  check(history.hasJumped || dueAt <= wallTime(history), 'ran before its time');
  check(!(dueAt <= ticks.latest) || (isRetry && dueAt === ticks.latest), 'ran a tick twice, or out of order');
  check(!isUnderLock(member) || ticks.marked === dueAt, 'ran a tick that is not in its marker');
  const { spawn, wentAt } = member.run ?? {};
  const since = history.hasJumped ? Number.NaN : history.now - (wallTime(history) - dueAt);
  const overlaps = spawn?.time < since - 1 && wentAt.time > since + 1 && dueAt !== ticks.latest;
  check(!overlaps || keys.schedule.overlap === 'queue', 'ran a tick that fell due during its last run');
  history.reached.add(overlaps ? 'a queued tick ran' : 'a tick ran');
  if (isUnderLock(member)) history.reached.add('a tick ran under a lock');
  ticks.latest = dueAt;
  ticks.settled.add(dueAt);
}

export function noteSkippedRun(history, member, { dueAt }) {
  const { name, keys, ticks } = member;
  ticks.settled.add(dueAt);
  history.reached.add('a tick was skipped');
  if (keys.lock || keys.presence || history.hasJumped || history.moment.crowded) return;
  const isBusy = history.stateOf(member) !== 'scheduled';
  const isReplaced = wallTime(history) >= dueAt + keys.schedule.every;
  const isStopped = history.moment.report.members.find((entry) => entry.name === name).schedule.nextRunAt === null;
  const allowed = isBusy && (keys.schedule.overlap !== 'queue' || isReplaced || isStopped || wasRearmed(history, name));
  history.check(allowed, 'schedule', `${name} skipped a tick for no reason`);
}

function wasRearmed({ moment }, name) {
  return moment.facts.some((fact) => fact.type === 'scheduled' && fact.name === name);
}

/** For a run that has failed, been skipped or been replaced before its command could show which tick it was for. */
export function excuseTicks(history, { keys, ticks }) {
  if (keys.schedule && ticks.owedFrom !== undefined) ticks.owedFrom = nextTick({ keys }, wallTime(history));
}

/** With the supervisor idle: the schedule is armed when it should be, and status has its last and its next run. */
export function checkSchedule(history, member, { state, schedule }) {
  const { name, keys, ticks, run } = member;
  const check = (holds, what) => history.check(holds, 'schedule', `${name} ${what}`);
  const { nextRunAt, lastRun } = schedule;
  if (nextRunAt === null) {
    ticks.owedFrom = undefined;
    return check(['pending', 'stopped', 'stopping'].includes(state), `is ${state}, and has no next run`);
  }
  const now = wallTime(history);
  // A timer may be a millisecond late, and one that is due in this very instant may not have fired yet.
  const isNext = nextRunAt === nextTick(member, now) || nextRunAt === nextTick(member, now - 2);
  check(history.hasJumped || isNext, `has its next run in ${nextRunAt - now} ms`);
  if (wasRearmed(history, name)) ticks.owedFrom = undefined;
  if (!history.hasJumped) ticks.owedFrom ??= nextRunAt;
  if (history.hasStoreFailed && schedule.failures > ticks.failures) excuseTicks(history, member);
  ticks.failures = schedule.failures;
  if (state !== 'scheduled' || mayBeUnsettled(history, member)) return;
  for (; ticks.owedFrom < nextRunAt; ticks.owedFrom += keys.schedule.every)
    check(ticks.settled.has(ticks.owedFrom), `has lost the tick of ${now - ticks.owedFrom} ms ago`);
  if (!run?.ended || run.spawn !== member.lastSpawn || lastRun?.outcome === 'skipped') return;
  if (isUnderLock(member) || keys.presence || run.mayBeKilled || run.timeout || run.asked?.index < run.ended.index)
    return;
  const outcomes = [run.finished ? 'succeeded' : 'failed', ...(run.ended.moment.crowded ? ['stopped'] : [])];
  check(outcomes.includes(lastRun?.outcome), `is shown with a last run that has ${lastRun?.outcome}`);
}
