/** What control requests and signals order, and that their answers are true and come in time. */
import { isSurelyReady, mayBeDormant, mayBeReady, unreadyMember } from './conditions.ts';
import { mayBeUnsettled } from './consequences.ts';
import { addOrder } from './ends.ts';

export function noteRequest(history, fact) {
  const { tree, moment } = history;
  const { id, action } = fact;
  const member = tree.get(fact.name);
  const request = { ...fact, fact, member };
  history.requests.set(id, request);
  const refused = moment.facts.some((other) => other.type === 'answer' && other.id === id && other.refusal);
  const order = (scope, why, binding) => addOrder(history, { scope, why, fact, binding, request });

  if (action === 'signal' || action === 'down') {
    if (history.lastStop?.end) history.reached.add('a signal came during a failed stop');
    if (fact.signal === 'SIGINT') history.interrupts++;
    if (fact.signal === 'SIGKILL') history.hurried = true;
    order(tree.top, 'the run was asked to stop', true);
  } else if (action === 'wait') return;
  else if (!member) history.check(refused, 'answer', `${fact.name} does not exist`);
  else if (action === 'submit') tree.add({ name: fact.job, kind: 'task' }, member).submitted = fact;
  else if (action === 'scale') {
    tree.growSet(member, fact.count);
    for (const replica of member.members.slice(fact.count)) {
      replica.named = fact;
      order(replica, `${member.name} was scaled`, false);
    }
  } else if ((action === 'stop' || action === 'restart') && !refused) {
    noteNamed(history, member, fact);
    order(member, `${member.name} was told to ${action}`, !moment.crowded);
  }
}

function noteNamed(history, member, fact) {
  for (const inner of member.all) {
    inner.streak = [];
    if (fact.action === 'stop') inner.awake = false;
    else if (inner.finishedOnce) {
      const plain = inner === member && history.stateOf(member) === 'finished' && !history.moment.crowded;
      inner.encore = plain && !member.keys.restart && !member.isJob ? true : undefined;
    }
  }
  member.named = fact;
  // A pool remembers a failed job, even if a member of that job is started again.
  for (const end of history.standingEnds) if (end.member.isJob) end.countedByPool = true;
  // To stop what has ended for good, or is about to, does nothing.
  const hasEnded =
    ['finished', 'failed', 'skipped', 'stopping'].includes(history.stateOf(member)) && !member.keys.watch;
  if (fact.action === 'stop') member.stoppedByName ??= history.moment.crowded || hasEnded ? undefined : fact;
  else {
    member.restartedByName = true;
    for (const around of member.path) around.stoppedByName = undefined;
  }
}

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
    if (action === 'restart') lied(older(member).length === 0, 'it has not started again');
  } else if (exitCode) {
    const explained =
      member?.path.some(mayBeDormant) ||
      history.ends.length > 0 ||
      history.orders.length > 0 ||
      history.moment.summary ||
      history.tree.top.all.some(({ keys }) => keys.restart?.on === 'always');
    lied(explained, 'nothing has failed');
  }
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
  const isBeingCleared = (run) => run.asked && history.ends.some((end) => end.run === run);
  if (action !== 'stop' && history.presentIn(root).some(isBeingCleared)) return true;
  const onItsWay = (node) =>
    ['pending', 'waiting', 'starting', 'stopping', 'restarting'].includes(history.stateOf(node));
  if (action === 'submit') return onItsWay(history.tree.get(job));
  if (action === 'stop' || action === 'close') return false;
  if (action !== 'wait')
    return (
      member.all.some(onItsWay) || member.all.some(({ keys, named }) => !member.isCommand && (keys.watch || named))
    );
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
  return member.isCommand && member.vital && !member.isJob && history.stateOf(member) === 'failed' && !mayReturn;
}
