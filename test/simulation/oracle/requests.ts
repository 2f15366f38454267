/** What control requests and signals order. */
import { mayBeDormant, noteStartByName, noteStopByName } from './demand.ts';
import { addOrder } from './ends.ts';
import { excuseTicks } from './schedules.ts';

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
    member.startedByName = true;
    for (const replica of member.members.slice(fact.count)) {
      replica.named = fact;
      // One that is added under its name later is a new replica, even if this one has not gone by then.
      if (!refused) replica.stoppedByName = undefined;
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
    if (fact.action === 'restart' && inner.finishedOnce && !inner.keys.schedule) {
      const plain = inner === member && history.stateOf(member) === 'finished' && !history.moment.crowded;
      inner.isRerun = plain && !member.keys.restart && !member.isJob ? true : undefined;
    }
  }
  member.named = fact;
  excuseTicks(history, member);
  // A pool remembers a failed job, even if a member of that job is started again.
  for (const end of history.standingEnds) if (end.member.isJob) end.countedByPool = true;
  // To stop what has ended for good, or is about to, does nothing.
  const hasEnded =
    ['finished', 'failed', 'skipped', 'stopping'].includes(history.stateOf(member)) && !member.keys.watch;
  // Nor does it to stop what nobody has asked for yet.
  const isUnasked = mayBeDormant(member) && history.stateOf(member) === 'stopped';
  if (fact.action === 'stop') {
    noteStopByName(history, member, fact);
    member.stoppedByName ??= history.moment.crowded || hasEnded || isUnasked ? undefined : fact;
  } else {
    noteStartByName(member);
    for (const around of member.path) around.stoppedByName = undefined;
  }
}
