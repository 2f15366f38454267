/** Works out, from the process table, the probes and the clock, which nodes have ended and what that orders. */
import { constants } from 'node:os';
import { mayReach, mustReach, possibleEnds } from './consequences.ts';
import { reasonsToStop } from './reasons.ts';

export function addOrder(history, order) {
  history.orders.push(order);
  if (order.scope !== history.tree.top || !order.binding || history.lastStop) return;
  history.lastStop = order;
  history.suspects = endsThatMayEndTheRun(history);
}

export function endsThatMayEndTheRun(history) {
  return possibleEnds(history).filter(
    (end) => end.mayHaveEndedRun || mayReach(history, end).scope === history.tree.top,
  );
}

/** `certain` says that nothing else was stopping the node, so that all the consequences of this end must follow. */
export function addEnd(history, { certain, ...details }) {
  const end = { excused: false, awaited: history.awaited, failedStarts: details.member.failedStarts, ...details };
  end.scope = mustReach(history, end);
  end.mayHaveEndedRun = end.awaited && mayReach(history, end).scope === history.tree.top;
  end.unfinished = history.tree.top.all.filter(
    (task) => task.kind === 'task' && task.essential && (!task.run?.finished || task.run.outdated),
  );
  // A pool remembers a failed job, even if that follows the restart of what it needs.
  end.countedByPool = end.member.isJob && end.member.allEdges.some(({ restart }) => restart);
  end.member.hasEnded = true;
  history.ends.push(end);
  if (certain) confirm(history, end, end.fact);
  return end;
}

function confirm(history, end, fact) {
  if (history.moment.crowded) return;
  end.certain = true;
  if (end.scope) addOrder(history, { scope: end.scope, why: `${end.member.name} has ended`, fact, binding: true, end });
}

/** Whether nothing that is known, other than `except`, may be stopping `member`. */
export function isUndisturbed(history, member, except) {
  const stopping = member.path.some((around) => history.stateOf(around) === 'stopping');
  const run = member.run?.working ? member.run : { member, spawn: { index: history.index, time: history.now } };
  return !stopping && !history.lastStop && reasonsToStop(history, run, except).length === 0;
}

function endRun(history, run, fact, { failed, codes }) {
  const certain = isUndisturbed(history, run.member);
  run.ended = fact;
  const early = failed !== false && wasNeverReady(history, run, fact);
  addEnd(history, { member: run.member, run, fact, failed, codes, excused: run.excused, certain, early });
}

/** True, false, or undefined if that cannot be told. */
function wasNeverReady(history, run, { time }) {
  if (run.member.kind === 'task' || !run.mayHavePassed(time)) return true;
  return run.hasPassed(time) && run.spawn.time < time && !history.moment.crowded ? false : undefined;
}

export function noteFailedSpawn(history, member, fact) {
  const certain = isUndisturbed(history, member);
  member.run = undefined;
  addEnd(history, { member, fact, failed: true, codes: [127], excused: excuseOf(member), certain, early: true });
}

/** Whether a failure of this run is the caller's alone: true, false, or undefined if that cannot be told. */
export function excuseOf(member) {
  const { isRerun } = member;
  if (isRerun) member.isRerun = undefined;
  return isRerun;
}

function codeOf({ code, signal }) {
  return signal ? 128 + constants.signals[signal] : code;
}

export function noteExit(history, run, fact) {
  const { working, member } = run;
  run.leaderAlive = false;
  run.exitCode = codeOf(fact);
  const isSuccess = (run.keys.successCodes ?? [0]).includes(run.exitCode);
  const code = isSuccess ? 0 : run.exitCode || 1;
  if (working && code !== run.exitCode) history.reached.add('successCodes decided an exit');
  if (!working) return;
  if (member === history.tree.command) {
    Object.assign(run, { ended: fact, finished: code === 0 });
    const end = { member, run, fact, failed: code !== 0, codes: [code], unfinished: [] };
    addOrder(history, { scope: history.tree.top, why: 'the command has ended', fact, binding: true, end });
    history.ends.push(end);
  } else if (code !== 0) endRun(history, run, fact, { failed: true, codes: [code] });
  else if (member.kind === 'task') {
    const certain = run.keys.endsRun && run.keys.restart?.on !== 'always' && isUndisturbed(history, member);
    Object.assign(run, { ended: fact, finished: true });
    member.finishedOnce = true;
    // That is an end only for `endsRun`.
    if (run.keys.endsRun?.includes('exit'))
      addEnd(history, { member, run, fact, failed: false, codes: [], early: false, isWorkDone: true, certain });
  } else if (run.keys.daemon) run.forked = fact.leftover;
  else endService(history, run, fact, fact.leftover);
}

export function noteGone(history, run, fact) {
  const daemonEnded = run.working && run.keys.daemon;
  Object.assign(run, { gone: true, wentAt: fact });
  // Its status may be unknown, and is a failure even if it is 0.
  if (daemonEnded) endRun(history, run, fact, { failed: true, codes: [...new Set([1, codeOf(fact) || 1])] });
}

/** An exit 0 is a failure before the service is ready, and becomes one if what it left has to be killed. */
function endService(history, run, fact, leftover) {
  const early = !run.mayHavePassed(fact.time);
  const ownCode = run.exitCode || 1;
  const clean = run.hasPassed(fact.time) && !leftover && !history.moment.crowded;
  endRun(history, run, fact, {
    failed: early ? true : clean ? false : undefined,
    codes: early ? [ownCode] : [ownCode, 1, 137],
  });
}

export function noteProbe(history, fact) {
  const { run } = history.tree.get(fact.name);
  if (!run?.working) return;
  if (fact.probe === 'ready') {
    if (fact.passed) run.probePassedAt ??= fact.time;
    return;
  }
  run.liveMisses = fact.passed ? 0 : run.liveMisses + 1;
  if (run.liveMisses >= run.keys.live.failures) endRun(history, run, fact, { failed: true, codes: [1] });
}

/** A run may still make it in the very instant of its deadline, so this end is not certain until it is acted on. */
export function noteDeadlines(history) {
  for (const run of history.presentIn(history.tree.top)) {
    if (!isOverdue(history, run) || run.timeout) continue;
    const fact = { index: history.index, time: run.deadline };
    run.timeout = addEnd(history, {
      member: run.member,
      run,
      fact,
      failed: true,
      codes: [124],
      excused: run.excused,
      early: true,
    });
  }
}

export function isOverdue(history, run) {
  return run.working && history.now >= run.deadline && (run.member.kind === 'task' || !run.hasPassed(run.deadline));
}

/** The first signal to a run, or its stop command. */
export function noteAsked(history, run, fact) {
  if (run.timeout && run.working && isUndisturbed(history, run.member, run.timeout))
    confirm(history, run.timeout, fact);
  run.cutShort = run.working;
  run.asked = fact;
}

export function noteSkip(history, member, fact) {
  addEnd(history, { member, fact, failed: true, skipped: true, codes: [1] });
}
