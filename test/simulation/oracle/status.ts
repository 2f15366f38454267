/** The status report against the process table. */

import { hasStandingFailure, isSurelyReady, mayBeReady, unreadyMember } from './conditions.ts';
import { possibleEnds } from './consequences.ts';
import { endsThatMayEndTheRun } from './ends.ts';
import { RUNNING } from './history.ts';
import { mayBeUnsettled, reasonsToStop } from './reasons.ts';
import { checkSchedule, isUnderLock } from './schedules.ts';

export function noteReport(history, report) {
  history.status = new Map(report.members.map((entry) => [entry.name, entry]));
  for (const member of history.tree.root.all) {
    const entry = history.status.get(member.name);
    if (!entry) noteAbsence(history, member);
    else if (member.isCommand) checkCommand(history, member, entry);
    else checkGroup(history, member);
    if (member.keys.schedule) checkSchedule(history, member, entry);
    if (entry?.waitingFor) member.wasBlocked = true;
    if (entry?.state === 'failed') member.wasShownFailed = true;
  }
  checkReadiness(history, report);
  checkFailure(history, report);
}

function noteAbsence(history, member) {
  const comesAndGoes = member.parent.kind === 'replicas' || member.submitted;
  const left = history.presentIn(member).some(({ hasProcess }) => hasProcess);
  history.check(comesAndGoes && !left, 'status', `${member.name} is not listed`);
  if (member.submitted) return;
  for (const end of history.ends) if (end.member === member) end.cleared = true;
  Object.assign(member, { run: undefined, lastSpawn: undefined, stoppedByName: undefined, streak: [] });
}

function statesOf(history, member) {
  const { run } = member;
  const stopping = () => (reasonsToStop(history, run).length > 0 ? ['stopping'] : []);
  if (run?.working) {
    const service = member.kind === 'run';
    const ready = service && run.mayHavePassed(history.now) ? ['ready'] : [];
    return [...ready, ...(service && run.hasPassed(history.now) ? [] : ['starting']), ...stopping()];
  }
  // A finished task is shown as ready for as long as it has leftovers or a teardown to come.
  if (run?.present) return run.finished && !run.asked ? ['ready', 'finished', ...stopping()] : ['stopping'];
  const ends = history.ends.filter((end) => end.member === member);
  const isFailedJob = member.submitted && !member.named && ends[0]?.certain;
  const claims = member.keys.lock || member.keys.presence;
  if (member.keys.schedule) {
    const idle = ['pending', 'waiting', 'scheduled', 'stopped', ...(member.keys.restart ? ['restarting'] : [])];
    return claims || isUnderLock(member) ? [...idle, 'starting', 'ready', 'stopping'] : idle;
  }
  return [
    'pending',
    'waiting',
    ...(isFailedJob ? [] : ['stopped']),
    ...(member.keys.restart ? ['restarting'] : []),
    ...(claims ? ['starting', 'stopping'] : []),
    ...(claims && run?.finished ? ['ready'] : []),
    ...(run?.finished || ends.some(({ failed }) => !failed) ? ['finished'] : []),
    ...(ends.some(({ failed }) => failed !== false) || run?.killed || member.keys.restart ? ['failed'] : []),
    ...(ends.some(({ skipped }) => skipped) || history.ends.some((end) => end.skipped && end.member.contains(member))
      ? ['skipped']
      : []),
  ];
}

function checkCommand(history, member, { state, pid, exitCode }) {
  const { name, run } = member;
  const states = statesOf(history, member);
  history.check(states.includes(state), 'status', () => `${name} is shown as ${state}, not ${states.join(' or ')}`);
  const pids = run?.leaderAlive ? [run.spawn.pid] : run?.hasProcess ? [run.spawn.pid, null] : [null];
  history.check(
    pids.includes(pid) || run?.keys.daemon || state === 'stopping',
    'status',
    `${name} is shown with pid ${pid}`,
  );
  const end = history.standingEnds.findLast((candidate) => candidate.member === member);
  if (state !== 'failed' || !end?.certain || !end.failed || end.run !== run || member.keys.lock) return;
  history.check(end.codes.includes(exitCode), 'status', `${name} is shown with exit code ${exitCode}`);
}

function checkGroup(history, member) {
  const state = history.stateOf(member);
  history.check(state !== 'ready' || mayBeReady(history, member), 'status', `${member.name} is not really ready`);
  const working = history.presentIn(member).find((run) => run.working);
  const running = [...RUNNING, 'stopping'].includes(state);
  history.check(running || !working, 'status', `${member.name} is ${state}, but ${working?.member.name} runs`);
}

function checkReadiness(history, { ready }) {
  const { root } = history.tree;
  if (ready) {
    const unready = unreadyMember(history);
    history.check(!unready, 'readiness', `the tree is ready, but ${unready?.name} is not`);
    history.check(!history.lastStop, 'readiness', `the tree is ready, although ${history.lastStop?.why}`);
    if (history.wasUnready) history.reached.add('the tree was ready again');
  } else {
    const allReady = root.all.every(
      (member) => member.isJob || !history.status.has(member.name) || isSurelyReady(history, member),
    );
    const settled = !mayBeUnsettled(history, root) && history.hasProgramIn(root);
    history.check(!allReady || !settled, 'readiness', 'the tree is not ready, but all its members are');
    history.wasUnready = history.wasReady;
  }
}

function checkFailure(history, { failure }) {
  const { root } = history.tree;
  const failed = root.all.filter((member) => member.essential && !member.isJob && history.stateOf(member) === 'failed');
  const failing = history.lastStop?.end?.failed && history.suspects.every((end) => end.failed);
  const excused = history.lastStop || !failed.some((member) => hasStandingFailure(history, member));
  history.check(failure !== null || (!failing && excused), 'status', 'the run is failing, and status does not say so');
  if (failure === null || failed.length > 0) return;
  const suspected = endsThatMayEndTheRun(history).length > 0 || history.suspects?.length > 0 || history.lastStop?.end;
  const known = [...possibleEnds(history), ...(history.lastStop ? history.ends : [])];
  history.check(
    suspected || known.some((end) => end.member.essential),
    'status',
    `nothing has failed, but status says: ${failure}`,
  );
}
