/** The ends that nobody asked for, and promise 5. */
import { constants } from 'node:os';
import { isOverdue } from '../../oracle/ends.ts';
import { counterpart } from './manifests.ts';
import { mayBeHopeless, mayStopOthers } from './stops.ts';

const codeOf = ({ code, signal }) => (signal ? 128 + constants.signals[signal] : code);

function endRun(history, run, fact, codes) {
  const isOnTrial = run.isOnTrial && (run.keys.kind === 'task' || !run.mayHavePassed(history.now));
  if (isOnTrial) history.reached.add('a member failed on trial');
  run.ended = fact;
  history.addEnd(run.member, fact, codes, { isOnTrial });
}

/** A run may still make it in the very instant of its deadline. */
export function noteDeadlines(history) {
  for (const run of history.living) {
    if (!isOverdue(history, run) || run.timeout) continue;
    run.timeout = { index: history.moment.index, time: run.deadline };
    history.addEnd(run.member, run.timeout, [124], { isOnTrial: run.isOnTrial && !run.mayHavePassed(history.now) });
  }
}

export function noteExit(history, run, fact) {
  const { working, member } = run;
  const code = codeOf(fact);
  run.leaderAlive = false;
  if (!working) return;
  if (code !== 0 || member.name === '(command)') endRun(history, run, fact, [code]);
  else if (member.kind === 'task') Object.assign(run, { ended: fact, finished: true });
  else if (run.keys.daemon) run.forked = fact.leftover;
  else endRun(history, run, fact, [0]);
}

export function noteGone(history, run, fact) {
  if (run.working) endRun(history, run, fact, [codeOf(fact)]);
  run.gone = true;
  run.wentAt = fact;
}

export function noteProbe(history, fact) {
  const run = history.runs.get(fact.pid);
  if (!run.working) return;
  if (fact.probe === 'ready') run.probePassedAt ??= fact.passed ? fact.time : undefined;
  else run.liveMisses = fact.passed ? 0 : run.liveMisses + 1;
  if (run.liveMisses >= run.keys.live?.failures) endRun(history, run, fact, [1]);
}

/** The codes that a failure may have by now. Any failure may be passed on as 1, or end in a kill. */
export function failureCodes(history, ends = history.ends) {
  const codes = ends.flatMap((end) => [...end.codes, 1, 137]);
  return [...codes, ...(history.isStoreTroubled ? [75, 1, 137] : []), ...(history.hasAwaitedAnEnd ? [1] : [])];
}

export function checkSummary(history, { exitCode, reason }) {
  const { lastStop, tree } = history;
  const [left] = history.living;
  history.check(!left, 'left behind', `${left?.member.name} has outlived the run`);
  const ends = history.ends.filter((end) => mayStopOthers(history, end));
  // A skip has the code of the failure behind it.
  const failures = failureCodes(history, ends.some(({ isSkip }) => isSkip) ? history.ends : ends);
  const runs = [...history.runs.values()];
  // A kill counts only during the last stop.
  const isLate = (run) => (lastStop ? Math.max(run.wentAt.time, run.killTime) >= lastStop.time : run.finished);
  const wasKilled = history.hurried || runs.some((run) => run.mayBeKilled && isLate(run));
  const asked = [0, ...(lastStop ? [129, 130, 143] : []), ...(wasKilled ? [137] : [])];
  const cutShort = runs.some(({ member, asked }) => member.kind === 'task' && asked) ? [143, 130] : [];
  const codes = [...asked, ...failures, ...(failures.length > 0 ? cutShort : [])];
  history.check(codes.includes(exitCode), 'exit code', `the run ended with ${exitCode}: ${reason}`);
  if (lastStop || failures.length > 0 || mayBeHopeless(history)) return;

  const isDone = ({ name }) => history.latest.get(name)?.finished && counterpart(history.latest.get(name).member, tree);
  const undone = tree.root.all.find((one) => one.isCommand && one.vital && !history.mayRest(one) && !isDone(one));
  history.check(!undone || undone.submitted, 'needless end', `the run ended, and ${undone?.name} had not`);
}
