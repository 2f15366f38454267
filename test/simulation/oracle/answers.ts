/** Answers to control requests are true, and come as soon as they can. */
import { hasStandingFailure, isSurelyReady, mayBeReady, unreadyMember } from './conditions.ts';
import { awaitsEssentialEnd } from './consequences.ts';
import { mayBeDormant } from './demand.ts';
import { RUNNING } from './history.ts';
import { mayBeUnsettled } from './reasons.ts';

export function noteAnswer(history, fact) {
  const request = history.requests.get(fact.id);
  const { action, member, name = 'the tree' } = request;
  const { refusal, exitCode } = fact;
  request.answer = fact;
  history.reached.add(refusal ? 'a request was refused' : `${action} was answered`);
  if (refusal) return;
  const lied = (holds, what) => history.check(holds, 'answer', `${action} ${name} was answered, but ${what}`);
  const older = (scope) =>
    history.presentIn(scope).filter((run) => run.hasProcess && run.spawn.index < request.fact.index);
  if (action === 'stop') lied(older(member).length === 0, 'it is still there');
  else if (action === 'scale' && !history.moment.crowded)
    lied(
      member.members.slice(request.count).flatMap(older).length === 0 || isOvertaken(history, request),
      'the surplus is still there',
    );
  else if (exitCode === 0 && !history.moment.crowded) {
    lied(member ? mayBeReady(history, member) : !unreadyMember(history), 'it is not ready');
    if (action === 'restart' && member.keys.schedule) lied(hasFinishedSince(history, request), 'no run has finished');
    if (action === 'restart') lied(older(member).length === 0, 'it has not started again');
  } else if (exitCode) {
    const explained =
      member?.path.some(mayBeDormant) ||
      history.ends.length > 0 ||
      history.orders.length > 0 ||
      history.moment.summary ||
      history.tree.top.all.some((node) => node.keys.restart?.on === 'always' || awaitsEssentialEnd(node));
    lied(explained, 'nothing has failed');
  }
}

function hasFinishedSince({ runs }, { member, fact }) {
  return [...runs.values()].some((run) => run.member === member && run.finished && run.spawn.index > fact.index);
}

function isOvertaken(history, { member, fact }) {
  return [...history.requests.values()].some((later) => later.member === member && later.fact.index > fact.index);
}

/** With the supervisor idle, a request that has no answer yet has a reason to wait. */
export function checkOpenRequests(history) {
  for (const request of history.requests.values()) {
    const { action, answer, name = 'the tree' } = request;
    if (answer || action === 'signal' || action === 'down') continue;
    history.check(!history.moment.summary && hasReasonToWait(history, request), 'no answer', `${action} ${name} waits`);
  }
}

function hasReasonToWait(history, { action, member, job }) {
  const { root } = history.tree;
  if (mayBeUnsettled(history, member ?? root)) return true;
  // An answer that tells of a failure waits for the last lines of the one that failed.
  const isBeingCleared = (run) =>
    run.asked && history.ends.some((end) => end.run === run || (end.ofClaim && end.member.contains(run.member)));
  if (action !== 'stop' && history.presentIn(root).some(isBeingCleared)) return true;
  const onItsWay = (node) =>
    ['pending', 'waiting', 'starting', 'stopping', 'restarting'].includes(history.stateOf(node));
  if (action === 'submit') return onItsWay(history.tree.get(job));
  if (action === 'stop' || action === 'close') return false;
  if (action !== 'wait')
    return (
      member.all.some(onItsWay) || member.all.some(({ keys, named }) => !member.isCommand && (keys.watch || named))
    );
  const pool = member ?? root;
  const isClosed = [...history.requests.values()].some((one) => one.action === 'close' && one.member === pool);
  // A wait for a pool that has been closed lasts until it has drained.
  if (isClosed && RUNNING.includes(history.stateOf(pool))) return true;
  if (member)
    return (
      !isSurelyReady(history, member) &&
      (member.keys.watch ||
        !['failed', 'skipped'].includes(history.stateOf(member)) ||
        member.parent.path.some(({ keys }) => keys.restart))
    );
  return !history.moment.report.ready && !root.all.some((inner) => keepsTreeUnready(history, inner));
}

function keepsTreeUnready(history, member) {
  const mayReturn =
    member.finishedOnce ||
    member.path.some(
      ({ keys, edges }) => keys.watch || edges.some(({ restart }) => restart) || (keys !== member.keys && keys.restart),
    );
  return hasStandingFailure(history, member) && !mayReturn;
}
