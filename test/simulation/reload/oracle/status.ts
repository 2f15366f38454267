/** With the supervisor idle: status against the manifest in force and the process table, and what may start has. */
import { RUNNING } from '../../oracle/history.ts';
import { checkSchedule } from './arming.ts';
import { counterpart } from './manifests.ts';

export function checkStatus(history) {
  const { tree, status } = history;
  for (const { name } of status.values()) {
    const isOldJob = history.jobs.has(name);
    history.check(tree.get(name) || isOldJob, 'status', `${name} is listed, and is not in the manifest`);
  }
  for (const run of history.living) {
    const { name } = run.member;
    if (name === '(command)') continue;
    history.check(status.has(name), 'removed', `${name} has a process, and is not listed`);
    history.check(!run.working || isCurrent(history, run), 'settings', `${name} runs on with its old settings`);
  }
  for (const member of tree.root.all) {
    const entry = status.get(member.name);
    const mayBeAbsent = member.submitted || history.scaled.has(member.parent.name);
    history.check(entry || mayBeAbsent, 'status', `${member.name} is not listed`);
    if (entry && !member.submitted) checkEntry(history, member, entry);
    if (entry && !member.submitted && !history.reloading && !history.lastStop) checkProgress(history, member, entry);
  }
}

/** One that is being stopped by name, or with its group, may still wait for its turn. */
function isCurrent(history, { member }) {
  return counterpart(member, history.tree) || history.stateOf(member) === 'stopping';
}

function checkEntry(history, member, { kind, parent, state, pid, port }) {
  const { name } = member;
  const shows = (holds, what) => history.check(holds, 'status', `${name} is shown with ${what}`);
  shows(kind === member.kind, `the kind ${kind}`);
  shows(parent === (member.parent.parent ? member.parent.name : null), `the group ${parent}`);
  if (!member.isCommand) return;
  const run = history.latest.get(name);
  if (run?.working) shows(['starting', 'ready', 'stopping'].includes(state), `the state ${state}, and runs`);
  else shows(state !== 'ready' || run?.finished, 'the state ready, and does not run');
  if (run?.working && !run.keys.daemon) shows(pid === run.spawn.pid, `the pid ${pid}`);
  if (!run?.hasProcess) shows(pid === null || state === 'stopping', `the pid ${pid}, and has no process`);
  shows(Boolean(port) === Boolean(member.keys.port), `the port ${port}`);
  if (run?.working && state !== 'stopping') shows(String(port) === (run.spawn.port ?? 'null'), `the port ${port}`);
}

function checkProgress(history, member, entry) {
  const { waitingFor } = entry;
  const { name, parent, keys } = member;
  const state = history.stateOf(member);
  const stalls = (holds, why) => history.check(!holds, 'idle', `${name} is ${state}, ${why}`);
  const groups = member.path.slice(1, -1).map((group) => history.stateOf(group));
  const isUndisturbed = history.ends.length === 0 && !history.isStoreTroubled;
  const isCalm = ![...history.status.values()].some((one) => one.state === 'stopping');
  const isWanted = isCalm && !history.mayRest(member);
  if (state === 'pending' && groups[0] === 'finished')
    stalls(isWanted && isUndisturbed, 'in a group that has finished');
  const run = history.latest.get(name);
  const mayBeClaiming = history.isStoreTroubled && member.path.some((one) => one.keys.lock || one.keys.presence);
  const isGroupUp = !mayBeClaiming && groups.every((one) => RUNNING.includes(one));
  const hasEndedSince = history.ends.some((end) => end.member.name === name && end.fact.index > run?.wentAt?.index);
  if (
    run &&
    member.isCommand &&
    ['finished', 'failed'].includes(state) &&
    (isGroupUp || isUndisturbed) &&
    !hasEndedSince
  )
    stalls(isWanted && !counterpart(run.member, history.tree) && !history.isStoreTroubled, 'and has changed');
  checkSchedule(history, member, entry, isGroupUp && isWanted);
  if (!isGroupUp) return;
  stalls(state === 'stopped' && isWanted, 'and nobody stopped it');
  if (state !== 'pending' && state !== 'waiting') return;

  const needed = member.edges.find(({ on, byOrder }) => !byOrder && history.stateOf(on) === 'stopped')?.on;
  const wasStopped = needed?.path.some((one) => history.stopped.has(one.name) || history.scaled.has(one.name));
  stalls(
    needed && !wasStopped && isCalm && isUndisturbed && !needed.isJob,
    `and ${needed?.name} was not started for it`,
  );
  if (keys.lock || keys.presence || !member.allEdges.every((edge) => surelyHolds(history, edge))) return;
  const resting = ['pending', 'stopped', 'finished', 'skipped'];
  const mayHoldSlot = (job) =>
    !resting.includes(job.state) || history.tree.get(job.name)?.all.some((one) => one.keys.watch);
  const jobs = [...history.status.values()].filter((job) => job.parent === parent.name && job.name !== name);
  stalls(jobs.filter(mayHoldSlot).length < (parent.keys.max ?? Infinity), `and need not wait for ${waitingFor}`);
}

function surelyHolds(history, { on, until }) {
  const state = history.stateOf(on);
  if (until === 'ended') return on.isCommand && state === 'finished';
  return state === 'ready' || (on.kind === 'task' && state === 'finished');
}
