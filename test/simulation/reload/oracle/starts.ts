/** Promise 1 across reloads, and that each start has a reason and the settings in force. */
import { Run } from '../../oracle/run.ts';
import { checkScheduledRun } from './arming.ts';
import { isWithin } from './history.ts';
import { claimsAtSpawn } from './locks.ts';
import { counterpart, versionOf } from './manifests.ts';

export function noteSpawn(history, fact) {
  const { name } = fact;
  const { tree, moment, reloading } = history;
  const member = tree.get(name);
  history.check(member, 'removed', `${name} started, and is not in the manifest`);
  history.check(!history.living.some((run) => run.member.name === name), 'twice', `${name} is running already`);
  const isReplaced = reloading && member !== tree.command && !counterpart(member, reloading.next);
  history.check(!isReplaced || reloading.fact.moment === moment, 'held', `${name} started while it was being replaced`);
  const unmet = member.allEdges.find((edge) => !mayHold(history, edge));
  history.check(!unmet || moment.crowded, 'gate', `${name} started without ${unmet?.on.name}`);
  history.check(!history.lastStop || moment.crowded, 'start in a stop', `${name} started while the run was ending`);
  if (member.keys.schedule) checkScheduledRun(history, member);
  else history.check(hasReasonToStart(history, member), 'needless start', `${name} started again with no reason`);
  checkSlot(history, member);
  // A pool remembers a failed job.
  for (const end of history.ends) if (end.member.name === name && !end.member.isJob && !end.lasts) end.lapsed = true;
  const isOnTrial = history.startReasons.get(name) === 'reload' && member.vital && !member.isJob;
  if (fact.missing) return history.addEnd(member, fact, [127], { isOnTrial });

  // A job may get the slot of a member that is being replaced, just before the new manifest is in force.
  const mayBeOlder = member.submitted && moment.facts.some(({ type }) => type === 'reloaded');
  if (member !== tree.command && !mayBeOlder) checkSettings(history, member, fact);
  const earlier = history.latest.get(name);
  const run = Object.assign(new Run(member, fact), { claims: claimsAtSpawn(history, member, fact), isOnTrial });
  run.mayBeRerun = member.kind === 'task' && Boolean(earlier?.finished || earlier?.mayBeRerun);
  if (earlier && !counterpart(earlier.member, tree)) history.reached.add('a changed member started again');
  // A group may be up before a member of it spawns. What follows that group then starts once more.
  history.prompts.push({ launched: member, fact });
  history.runs.set(fact.pid, run);
  history.latest.set(name, run);
}

function checkSettings(history, member, { version, port }) {
  const { name, keys } = member;
  history.check(version === versionOf(member), 'settings', `${name} started with the variables of ${version}`);
  history.check(Boolean(port) === Boolean(keys.port), 'settings', `${name} started with the port ${port}`);
  if (!port) return;
  const rival = history.living.find(({ spawn }) => spawn.port === port && spawn.name !== '(command)');
  history.check(!rival, 'port', `${name} has got the port of ${rival?.member.name}`);
}

/** A job that has waited for a claim, or starts again, may have had its slot since before the limit fell. */
function checkSlot(history, { name, keys, parent }) {
  if (!parent.keys.max || keys.lock || keys.presence || history.latest.has(name) || history.moment.crowded) return;
  if (history.ends.some(({ member }) => member.name === name)) return;
  // So may one that was given the slot of a job that the reload stopped.
  const order = history.moment.facts.filter(
    (fact) => fact.type === 'reloaded' || (fact.type === 'starting' && fact.name === name),
  );
  if (order[0]?.type === 'starting' && order[1]?.type === 'reloaded') return;
  const jobs = history.living.filter(({ member, working }) => working && member.parent.name === parent.name);
  history.check(jobs.length < parent.keys.max, 'slots', `${name} started while ${parent.name} was full`);
}

function hasReasonToStart(history, member) {
  const last = history.latest.get(member.name);
  const isOnDemand = member.path.some(({ name }) => history.onDemand.has(name)) && history.stopped.size > 0;
  return !last || isOnDemand || isPrompted(history, member, last.spawn, 'start');
}

/** Whether a request, a policy, a file, a reload or a need has called for `what` since `spawn`. */
export function isPrompted(history, member, spawn, what) {
  const isNew = (prompt) => prompt.fact.index > spawn.index || prompt.until >= spawn.time || prompt.isOpen?.();
  const hasRespawned = (name) =>
    history.prompts.some((one) => one.launched && isWithin(one.launched, name) && one.fact.index > sinceOf(spawn));
  const needs = [member, history.tree.get(member.name), history.latest.get(member.name)?.member].flatMap(
    (one) => one?.allEdges ?? [],
  );
  return (
    history.prompts.some((prompt) => prompt[what] && isWithin(member, prompt.name) && isNew(prompt)) ||
    needs.some(({ on, restart }) => restart && hasRespawned(on.name))
  );

  /** A group follows what it needs from its own start on, which may be long before that of its member. */
  function sinceOf({ index }) {
    const groups = history.prompts.filter(
      ({ launched, fact }) => launched && fact.index < index && launched.name !== member.name,
    );
    const own = member.path.slice(1).filter(({ edges }) => edges.some(({ restart }) => restart));
    const starts = own.map(({ name }) => groups.findLast(({ launched }) => launched.name === name)?.fact.index ?? 0);
    return Math.min(index, ...starts);
  }
}

const mayBeDormant = ({ path }) => path.some(({ autostart }) => !autostart);

function mayHold(history, { on, until, byOrder }) {
  if (byOrder && mayBeDormant(on)) return true;
  if (until === 'ready') return mayBeReady(history, on);
  if (until === 'started') return !on.isCommand || history.latest.has(on.name);
  const runs = on.all.flatMap(({ name }) => history.latest.get(name) ?? []);
  if (runs.some(({ working }) => working)) return false;
  // To be stopped for a reload is not to have ended.
  const isDueBack = ({ stoppedForReload, member }) => stoppedForReload && !history.mayRest(member);
  return history.ends.length > 0 || on.all.some((one) => history.mayRest(one)) || !runs.some(isDueBack);
}

export function mayBeReady(history, member) {
  const run = history.latest.get(member.name);
  if (member.kind === 'run') return Boolean(run?.working && run.mayHavePassed(history.now));
  if (member.kind === 'task')
    return Boolean(run?.finished && (counterpart(run.member, history.tree) || history.mayRest(member)));
  if (member.kind === 'dynamic' || history.scaled.has(member.name)) return true;
  return member.members.every((inner) => !inner.essential || mayBeDormant(inner) || mayBeReady(history, inner));
}
