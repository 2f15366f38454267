/** A reload from its request to its answer. */
import { isDeepStrictEqual } from 'node:util';
import { Tree } from '../../oracle/tree.ts';
import { nodesOf } from '../../scenario/nodes.ts';
import { edited } from '../scenario/edits.ts';
import { noteNewSchedules } from './arming.ts';
import { failureCodes } from './ends.ts';
import { counterpart, mayRestart } from './manifests.ts';
import { mayBeReady } from './starts.ts';

export function noteSaved(history, { edits, mistake }) {
  history.file = { root: edited(history.file.root, edits), mistake };
}

/** Reloads take turns, and each reads the file as it is then. */
export function noteRead(history, fact) {
  const request = [...history.requests.values()].find(
    ({ action, read, answer }) => action === 'reload' && !read && !answer,
  );
  const claimsOf = ({ lock, presence, schedule }) => (schedule ? [undefined, undefined] : [lock, presence]);
  const { root, mistake } = history.file;
  const { declared, mode } = history;
  // The name of the root is the value of its lock.
  const movesClaims =
    !isDeepStrictEqual(claimsOf(root), claimsOf(declared)) || (claimsOf(root)[0] && root.name !== declared.name);
  request.read = { root, fact, isInvalid: Boolean(mistake || (mode === 'command' && movesClaims)) };
}

export function notePlan(history, fact) {
  const { read, dryRun } = history.requests.get(fact.id);
  history.check(!read.isInvalid, 'invalid', 'an invalid file was accepted');
  history.check(!history.reloading, 'turns', 'a reload began before the last one had been applied');
  const next = new Tree({ root: read.root, mode: history.mode });
  keepScales(history, read.root, next);
  const restarts = mayRestart(history, next);
  const isLeaving = ({ member }) => member.name !== '(command)' && !counterpart(member, next);
  const leaving = history.living.filter(isLeaving);
  const isExact = !history.moment.crowded && history.moment.facts[0].type === 'request';
  for (const [action, name] of isExact ? fact.changes : []) {
    const isGone = !next.get(name) || next.get(name).kind === 'replicas' || history.scaled.size > 0;
    const isRight = { add: !history.status.has(name) || history.tree.get(name).kind === 'replicas', remove: isGone }[
      action
    ];
    const mayBeRestarted = action !== 'restart' || restarts.has(name) || !next.get(name) || history.scaled.size > 0;
    history.check(isRight !== false && mayBeRestarted, 'plan', `it says "${action} ${name}"`);
  }
  for (const { member, working } of leaving) {
    const isNamed = fact.changes.some(([action, name]) => name === member.name && action !== 'update');
    history.check(
      isNamed || !working || member.submitted || !isExact || history.stateOf(member) === 'stopping',
      'plan',
      `it leaves out ${member.name}`,
    );
  }
  if (!dryRun) history.reloading = { next, root: read.root, restarts, leaving, fact };
}

/** A set that was scaled keeps its number of replicas for as long as its count and port in the file stay. */
function keepScales(history, root, next) {
  const shapeOf = (manifest, name) => {
    const { replicas, port, kind } = nodesOf(manifest).find((node) => node.name === name) ?? {};
    return [replicas, port, kind];
  };
  for (const name of history.scaled) {
    const set = next.get(name);
    if (set?.kind !== 'replicas') continue;
    if (isDeepStrictEqual(shapeOf(root, name), shapeOf(history.declared, name))) next.growSet(set, 3);
  }
}

export function noteReloaded(history, fact) {
  const { next, root, restarts, leaving } = history.reloading;
  const left = leaving.find(({ hasProcess }) => hasProcess);
  history.check(!left, 'overlap', `the new manifest is in force, and the old ${left?.member.name} is still there`);
  // A group that has failed since the plan was made starts again too.
  const failed = history.ends.filter((end) => end.fact.index > history.reloading.fact.index || end.lasts);
  for (const { member } of failed) for (const { name } of member.path.slice(1, -1)) restarts.add(name);
  for (const name of restarts) history.prompts.push({ name, fact, start: true, isReload: true });
  noteNewSchedules(history, next);
  for (const job of history.tree.root.all) {
    const pool = job.submitted && next.get(job.parent.name);
    if (pool?.kind === 'dynamic') next.add(job.keys, pool).submitted = job.submitted;
  }
  history.dueBack = leaving.filter((run) => run.stoppedForReload && !run.member.submitted);
  history.portsBefore ??= new Map([...history.status.values()].map(({ name, port }) => [name, port]));
  for (const name of history.portsBefore.keys()) if (!next.get(name)?.keys.port) history.portsBefore.delete(name);
  if (history.living.some((run) => run.working)) history.reached.add('a member ran on through a reload');
  if (history.reloading.fact.moment !== fact.moment) history.reached.add('a reload took time to stop members');
  Object.assign(history, { tree: next, declared: root, reloading: undefined });
  history.noteManifest();
}

/** What a reload has stopped in order to change it is on its way again, even if it starts only on demand. */
export function checkDueBack(history) {
  const isUndisturbed = history.ends.length === 0 && !history.lastStop && !history.reloading;
  for (const { member } of isUndisturbed ? history.dueBack : []) {
    const now = history.tree.get(member.name);
    const mayBeStopped = (one) => history.stopped.has(one.name) || history.stateOf(one) === 'stopping';
    if (!now || [...now.path, ...member.path].some(mayBeStopped)) continue;
    history.check(history.stateOf(now) !== 'stopped', 'not restarted', `${now.name} was running, and stays stopped`);
  }
  history.dueBack = [];
}

export function checkPortsKept(history) {
  for (const [name, port] of history.moment.crowded ? [] : (history.portsBefore ?? [])) {
    const now = history.status.get(name)?.port;
    history.check(!port || !now || now === port, 'port', `${name} had the port ${port}, and now has ${now}`);
    if (port && now) history.reached.add('a port was kept');
  }
  history.portsBefore = undefined;
}

export function checkAnswer(history, { read, dryRun, id }, { refusal, exitCode, message }) {
  const lied = (holds, what) => history.check(holds, 'answer', `"${message}" was the answer, but ${what}`);
  const { tree, moment } = history;
  history.reached.add(`a reload was answered with ${refusal ?? exitCode ?? 'its plan'}`);
  const isDone = moment.summary || !history.living.some(({ working }) => working);
  const mayBeEnding = history.lastStop || isDone || failureCodes(history).length > 0;
  if (refusal === 'invalid') lied(read?.isInvalid, 'the file is valid');
  else if (refusal) lied(mayBeEnding, 'the run goes on');
  if (refusal || dryRun) return checkNothingChanged(history, id);
  if (exitCode > 1) lied(failureCodes(history).includes(exitCode) || mayBeEnding, 'nothing has failed with that code');
  const isClaimed = ({ keys }) => keys.lock || keys.presence;
  // A job that is at work on a task will make room. A service, or a watched job, may never.
  const isFull = ({ keys, all }) => keys.max && all.slice(1).some((job) => job.kind !== 'task' || job.keys.watch);
  if (exitCode === 1)
    lied(
      mayBeEnding ||
        history.stopped.size > 0 ||
        tree.root.all.some((one) => isClaimed(one) || one.keys.close || isFull(one)),
      'nothing is wrong',
    );
  const isOvertaken = history.reloading && moment.facts.some(({ type }) => type === 'reloaded');
  if (exitCode !== 0 || moment.crowded || moment.summary || isOvertaken) return;
  const hasRunOnce = ({ name }) =>
    [...history.runs.values()].some((run) => run.member.name === name && run.finished && counterpart(run.member, tree));
  const isMissing = (one) =>
    one.isCommand && one.vital && !one.isJob && !history.mayRest(one) && !mayBeReady(history, one) && !hasRunOnce(one);
  const missing = tree.root.all.find((one) => isMissing(one) && !one.path.some(isClaimed));
  lied(!missing, `${missing?.name} is not ready`);
}

/** In a moment that holds nothing but a dry run or a refusal, nothing happens, and status stays as it is. */
function checkNothingChanged(history, id) {
  const { facts, report, crowded } = history.moment;
  if (crowded || facts[0].id !== id || facts[0].type !== 'request') return;
  const other = facts.find(({ type }) => !['request', 'read', 'planned', 'answer'].includes(type));
  history.check(!other, 'no change', `a reload that was not applied led to "${other?.type}"`);
  // A probe may have passed, or a wait for the store run out, since the last report.
  const summaryOf = (entries) =>
    [...entries]
      .filter(({ kind }) => kind === 'run' || kind === 'task')
      .map(({ name, state, pid, port, lock }) => [name, state.replace('starting', 'ready'), pid, port, lock]);
  const isSame = isDeepStrictEqual(summaryOf(report.members), summaryOf(history.status.values()));
  history.check(isSame || history.isStoreTroubled, 'no change', 'a reload that was not applied changed the status');
}

/** With the supervisor idle, a reload that has no answer yet waits for something that is under way. */
export function checkOpenReloads(history) {
  const open = [...history.requests.values()].filter(
    ({ answer, action }) => !answer && !['signal', 'down'].includes(action),
  );
  history.check(!history.moment.summary || open.length === 0, 'no answer', `${open[0]?.action} outlasts the run`);
  if (!open.some(({ action }) => action === 'reload') || history.isStoreTroubled) return;
  const isUnderWay = ({ state, kind }) =>
    ['stopping', 'restarting'].includes(state) ||
    (state === 'starting' && !history.reloading && ['run', 'task'].includes(kind));
  const isBusy = [...history.status.values()].some(isUnderWay) || history.living.some(({ asked }) => asked);
  history.check(isBusy, 'no answer', 'a reload waits, and nothing is under way');
}
