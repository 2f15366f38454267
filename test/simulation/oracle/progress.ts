/** With the supervisor idle: what may start has started, and what waits has a reason to. */
import { mayHold, surelyHolds } from './conditions.ts';
import { awaitsEssentialEnd, mustRestart } from './consequences.ts';
import { mayBeDormant, overlookedNeedOf } from './demand.ts';
import { LONGEST_STORE_CALL_MS, RUNNING } from './history.ts';
import { mayBeUnsettled } from './reasons.ts';
import { isUnderLock } from './schedules.ts';

export function checkProgress(history) {
  if (history.lastStop) return;
  for (const member of history.tree.root.all) {
    const entry = history.status.get(member.name);
    const inRunningGroup = !member.parent.parent || RUNNING.includes(history.stateOf(member.parent));
    if (!entry || !inRunningGroup || mayBeUnsettled(history, member.parent)) continue;
    if (['pending', 'waiting', 'restarting'].includes(history.stateOf(member))) checkWait(history, member, entry);
    else if (entry.state === 'stopped') checkStopped(history, member);
    else if (member.isCommand) checkRestarts(history, member, entry);
  }
  const { command } = history.tree;
  history.check(!command || command.run || !history.moment.report.ready, 'idle', 'the command has not been started');
}

function checkWait(history, member, { state, waitingFor }) {
  const { name, keys } = member;
  const pause = member.restarts.at(-1);
  if (state === 'restarting' && history.now <= pause?.time + pause?.inMs) return;
  const asleep = overlookedNeedOf(history, member);
  history.check(!asleep, 'idle', `${name} needs ${asleep?.name}, which was not started for it`);
  const blocking = member.allEdges.filter((edge) => !surelyHolds(history, edge));
  if (blocking.length === 0) {
    const claiming = ['lock', 'presence'].some((type) => keys[type] && isClaiming(history, member, type));
    return history.check(claiming || isQueued(history, member), 'idle', `${name} is ${state}, and could start`);
  }
  const missing = member.edges.find((edge) => !mayHold(history, edge));
  if (!missing || (!waitingFor && isQueued(history, member))) return;
  history.check(waitingFor, 'silent wait', `${name} waits for ${missing.on.name}, and does not say so`);
  const lost = member.edges.find((edge) => !mayHold(history, edge) && isGoneForGood(history, edge.on));
  history.check(!lost, 'endless wait', `${name} waits for ${lost?.on.name}, which cannot come back`);
  const hopeless = history.awaited && !member.finishedOnce && !member.finishedBefore && awaitsEssentialEnd(member);
  history.check(!hopeless || !member.isCommand, 'endless wait', `${name} waits for an essential service to end`);
}

function isClaiming(history, { claims, keys }, type) {
  const { triedAt, renewedAt } = claims[type] ?? {};
  const silent = history.now <= history.storeSilentUntil + LONGEST_STORE_CALL_MS;
  return silent || (renewedAt === undefined && history.now <= triedAt + keys[type].retry);
}

function isQueued(history, { parent }) {
  const idle = ['pending', 'stopped', 'finished', 'failed', 'skipped'];
  const holders = parent.members.filter(
    (job) =>
      history.status.has(job.name) &&
      (!idle.includes(history.stateOf(job)) ||
        job.all.some(({ keys }) => keys.watch) ||
        history.presentIn(job).length > 0),
  );
  return holders.length >= (parent.keys.max ?? Infinity);
}

function isGoneForGood(history, member) {
  const ended = ['failed', 'skipped', 'finished'].includes(history.stateOf(member));
  const mayReturn = member.path.some(
    ({ keys, named, edges }) => keys.watch || named || edges.some(({ restart }) => restart),
  );
  const groupMayRestart = member.parent.path.some(({ keys }) => keys.restart);
  return member.isCommand && ended && !mayReturn && !groupMayRestart && !mayBeUnsettled(history, member);
}

function checkStopped(history, member) {
  const allowed = !member.autostart || mayBeDormant(member) || member.named || member.submitted;
  history.check(allowed, 'idle', `${member.name} is stopped in a running group, and nobody stopped it`);
}

/** A policy, a file change and a need that has started again each start a command again. */
function checkRestarts(history, member, { state }) {
  const { name, run, keys, changes, lastSpawn } = member;
  if (!run || run.asked || state === 'skipped' || mayBeUnsettled(history, member)) return;
  const end = history.standingEnds.find((candidate) => candidate.run === run);
  // A restart that is skipped, or fails to win its lock, spawns nothing.
  const failedToStart = history.standingEnds.some(
    (other) => other.member === member && (other.skipped || (other.ofClaim && member.launched.index > lastSpawn.index)),
  );
  // Nor does a tick whose marker cannot be written, and the log does not have those calls.
  const mayLackMarker = keys.schedule && isUnderLock(member) && history.hasStoreFailed;
  const due =
    !failedToStart &&
    !mayLackMarker &&
    end?.certain &&
    end.excused === false &&
    mustRestart(member, end) &&
    !(member.named?.index > lastSpawn.index);
  history.check(!due, 'no restart', `${name} is ${state}, and its policy should have restarted it`);
  // A job that has ended has given up its place.
  if (member.isJob && !run.working) return;
  const change = changes.at(-1);
  const missed =
    change?.index > member.launched.index &&
    change.index > lastSpawn.index &&
    history.now > change.time + keys.watch.debounce;
  const hasFailed = (node) => history.ends.some((one) => one.member === node) || node.wasShownFailed;
  const mayHaveFailed = ({ on }) => [...on.path, ...on.all].some(hasFailed);
  history.check(
    !missed || member.allEdges.some(mayHaveFailed),
    'no restart',
    `${name} has not started again after its files changed`,
  );
  const need = member.edges.find(
    (edge) =>
      edge.restart &&
      edge.on.run?.spawn.moment.index > Math.max(lastSpawn.index, member.launched.index) &&
      edge.on.spawns > 1 &&
      surelyHolds(history, edge),
  );
  const refused = need && member.allEdges.some((edge) => edge !== need && mayHaveFailed(edge));
  history.check(!need || refused, 'no restart', `${name} has not started again after ${need?.on.name} did`);
}

/** The run has not ended, so something has to be keeping it alive. */
export function checkKeptAlive(history) {
  const { top, root } = history.tree;
  if (history.waitsForStore(top) || history.presentIn(top).some(({ hasProcess }) => hasProcess)) return;
  history.check(!history.lastStop, 'hang', `nothing is left and the run goes on, although ${history.lastStop?.why}`);
  const keepsAlive = (member) => {
    const state = history.stateOf(member);
    if (state === 'restarting' || (state === 'waiting' && (member.keys.lock || member.keys.presence))) return true;
    if (member.keys.schedule) return ['scheduled', 'waiting'].includes(state);
    if (member.keys.keepAlive) return RUNNING.includes(state);
    if (member.kind === 'dynamic') return state === 'ready';
    if (member.kind === 'replicas' && !member.members.some(({ name }) => history.status.has(name))) return true;
    return false;
  };
  const held = root.all.some((member) => keepsAlive(member) || member.keys.watch || member.named);
  history.check(held, 'hang', 'nothing is left to do, and the run goes on');
}
