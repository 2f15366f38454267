import { checkOpenRequests, noteAnswer } from './answers.ts';
import { noteDeadlines, noteExit, noteGone, noteProbe, noteSkip } from './ends.ts';
import { checkSummary } from './exit-code.ts';
import { History, LONGEST_STORE_CALL_MS, Violation } from './history.ts';
import { checkClaimsReleased, checkHelper, checkLeases, noteClaim, noteLapsedLeases } from './locks.ts';
import { checkKeptAlive, checkProgress } from './progress.ts';
import { noteRequest } from './requests.ts';
import { excuseTicks, noteJump, noteMarker, noteSkippedRun } from './schedules.ts';
import { checkSkip, noteRestarting, noteSpawn, noteStarting, obstacleOf } from './starts.ts';
import { noteReport } from './status.ts';
import { checkStopsProceed, noteDroppedTeardowns, noteStopAction } from './stops.ts';

/**
 * Reads the log of a run, and returns the first broken rule with its moment, and the cases that the run has reached.
 *
 * The oracle imports nothing from src/. Of the supervisor's events it takes only those that no process table shows
 * (`starting`, `restarting`, `member-skipped`, `scheduled`, `run-skipped` and `tree-ready`), and it checks each before
 * it believes it.
 */
export function judge(scenario, moments) {
  const history = new History(scenario);
  try {
    for (const moment of moments) judgeMoment(history, moment);
    return { reached: history.reached };
  } catch (error) {
    if (!(error instanceof Violation)) throw error;
    return { reached: history.reached, violation: error, moment: history.moment };
  }
}

function judgeMoment(history, moment) {
  Object.assign(history, { moment, now: moment.time, index: moment.index - 0.5 });
  // That a program is missing is known only a little after its spawn.
  moment.crowded ||= moment.facts.some(({ missing }) => missing);
  noteDeadlines(history);
  noteLapsedLeases(history);
  noteDroppedTeardowns(history, moment);
  // The event may follow the signals that it explains.
  for (const fact of moment.facts)
    if (fact.type === 'member-skipped' && history.tree.get(fact.name))
      noteSkip(history, history.tree.get(fact.name), fact);
  for (const fact of moment.facts) {
    history.index = fact.index;
    if (moment.crowded) noteUnblocked(history);
    READERS[fact.type]?.(history, fact);
  }
  if (moment.summary) checkEnd(history, moment);
  else if (moment.report) {
    noteReport(history, moment.report);
    for (const check of [checkLeases, checkStopsProceed, checkProgress, checkKeptAlive, checkOpenRequests])
      check(history);
  }
}

/** In a crowded moment the supervisor may act on any state that the moment has had. */
function noteUnblocked(history) {
  history.moment.unblocked ??= new Set();
  for (const member of history.tree.top.all) if (!obstacleOf(history, member)) history.moment.unblocked.add(member);
}

const onMember = (read) => (history, fact) => read(history, history.tree.get(fact.name), fact);
const onRun = (read) => (history, fact) => read(history, history.runs.get(fact.pid), fact);

const READERS = {
  spawn: noteSpawn,
  signal: onRun(noteStopAction),
  exit: onRun(noteExit),
  gone: onRun(noteGone),
  'stop-command': onRun((history, run, fact) => {
    noteStopAction(history, run, fact);
    run.stopCommandAlive = true;
    if (run.finished) history.reached.add('a teardown ran');
  }),
  'stop-command-gone': onRun((_, run) => {
    run.stopCommandAlive = false;
  }),
  helper: onRun(checkHelper),
  probe: noteProbe,
  claim(history, fact) {
    noteClaim(history, fact);
    if (fact.outcome === 'refused') noteDroppedTeardowns(history, history.moment);
  },
  store(history, { is, time }) {
    history.hasStoreFailed ||= is !== 'up';
    if (is === 'silent') history.storeSilentUntil = Infinity;
    else if (history.storeSilentUntil === Infinity) history.storeSilentUntil = time + LONGEST_STORE_CALL_MS;
  },
  change(history, fact) {
    const named = history.tree.top.all.filter(({ name, isCommand }) => isCommand && name.split('.')[0] === fact.name);
    for (const member of named) {
      member.changes.push(fact);
      member.streak = [];
    }
  },
  jump: noteJump,
  marker: onMember(noteMarker),
  'run-skipped': onMember(noteSkippedRun),
  request: noteRequest,
  answer: noteAnswer,
  starting: onMember(noteStarting),
  restarting: onMember(noteRestarting),
  'member-skipped': onMember((history, member, fact) => {
    if (member.submitted?.moment === fact.moment) noteSkip(history, member, fact);
    checkSkip(history, member);
    excuseTicks(history, member);
  }),
  'tree-ready'(history) {
    history.wasReady = true;
  },
  fault: (history, { rule, message }) => history.check(false, rule, message),
};

/** Promise 2, as far as it is up to the supervisor: when the run has ended, nothing of it is left. */
function checkEnd(history, { summary }) {
  for (const run of history.presentIn(history.tree.top)) {
    const { name, path } = run.member;
    history.check(!run.hasProcess, 'left behind', `${name} has outlived the run`);
    const killed = history.hurried || history.interrupts > 1 || path.some(({ claims }) => claims.lock?.lost);
    history.check(killed, 'no teardown', `the teardown of ${name} was never run`);
  }
  checkClaimsReleased(history);
  checkOpenRequests(history);
  checkSummary(history, summary);
}
