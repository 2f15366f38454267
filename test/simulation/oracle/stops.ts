/** Promise 6, the stop order, and that a stop goes on to its end. */

import { isOverdue, noteAsked } from './ends.ts';
import { reasonsToStop } from './reasons.ts';

/** A signal to a run, or the start of its stop command. */
export function noteStopAction(history, run, fact) {
  if (fact.signal === 'SIGKILL') {
    checkKill(history, run);
    run.killed ??= fact;
  }
  if (run.asked) return;
  const reasons = reasonsToStop(history, run);
  history.check(reasons.length > 0, 'needless stop', `${run.member.name} was stopped, and nothing called for it`);
  if (fact.signal !== 'SIGKILL') checkOrder(history, run, reasons);
  noteAsked(history, run, fact);
}

/** A lapsed lease, or the SIGKILL after a second Ctrl-C, calls off the teardowns that have not begun. */
export function noteDroppedTeardowns(history, { report, facts }) {
  const hurried = history.hurried || facts.some(({ type, signal }) => type === 'request' && signal === 'SIGKILL');
  for (const run of history.presentIn(history.tree.top)) {
    if (!run.owesTeardown || !(hurried || run.member.path.some(({ claims }) => claims.lock?.lost))) continue;
    const entry = report?.members.find(({ name }) => name === run.member.name);
    if (entry && !['ready', 'stopping'].includes(entry.state)) run.teardownDropped = true;
  }
}

function checkKill(history, run) {
  const hurried =
    history.interrupts > (run.member.path.some(({ keys }) => keys.terminationSignal === 'SIGINT') ? 0 : 1);
  const twiceByGroups = run.member.path.filter(({ keys }) => keys.terminationSignal === 'SIGINT').length > 1;
  const leaseOver = run.member.path.some(({ claims }) => claims.lock?.lost) || history.tree.root.claims.lock?.lost;
  const allowed = run.killed || hurried || twiceByGroups || leaseOver || history.now >= run.killTime;
  history.check(allowed, 'early kill', `${run.member.name} was killed before its time`);
  history.reached.add('a member had to be killed');
}

function checkOrder(history, run, reasons) {
  if (history.hurried) return;
  // A finished task that is running again by name stops first: its dependants rest on its earlier run.
  if (run.excused !== false && (!run.finished || run.ended.moment === history.moment)) return;
  const hasFinished = ({ run }) => run?.finished && !run.present && run.ended.moment !== history.moment;
  const isLink = (task) => hasFinished(task) && reasons.every(({ scope }) => scope.contains(task));
  for (const other of history.presentIn(history.tree.top)) {
    if (!stopsBeforeThrough(history, other.member, run.member, isLink)) continue;
    const isOrdered = (order) =>
      order.binding &&
      order.fact.moment !== history.moment &&
      [run, other].every((one) => history.leftBy(order).includes(one));
    const stopping = history.orders.some(isOrdered);
    const apart = reasons.some(({ scope, atOnce }) => !scope.contains(other.member) && (atOnce || !stopping));
    history.check(apart, 'stop order', `${run.member.name} was stopped while ${other.member.name} was still there`);
  }
  const waited = [...history.runs.values()].some(
    (other) =>
      other.asked?.time < history.now &&
      other.wentAt?.time === history.now &&
      stopsBefore(history, other.member, run.member),
  );
  if (waited) history.reached.add('a stop waited for a dependant');
}

/** Whether an edge has `first` stop before `second`. */
export function stopsBefore(history, first, second) {
  if (first === history.tree.command) return second !== first;
  const isForward = ({ on, byOrder }) => Boolean(byOrder && on.parent.keys.stopOrder === 'forward');
  const edgesOf = ({ path }) => path.flatMap(({ edges, stopEdges }) => [...edges, ...stopEdges]);
  return (
    edgesOf(first).some((edge) => !isForward(edge) && edge.on.contains(second)) ||
    edgesOf(second).some((edge) => isForward(edge) && edge.on.contains(first))
  );
}

/** The same by a chain of edges, where all nodes in between pass `isLink`. */
function stopsBeforeThrough(history, first, second, isLink) {
  const links = history.tree.root.all.filter(isLink);
  const reached = new Set([first]);
  for (const member of reached) {
    if (stopsBefore(history, member, second)) return true;
    for (const link of links) if (stopsBefore(history, member, link)) reached.add(link);
  }
  return false;
}

/** Whether the stop of `member` may wait for `run`: directly, or through nodes that are stopping or have no run. */
function mayWaitFor(history, member, run) {
  const isBetween = (node) => history.stateOf(node) === 'stopping' || history.presentIn(node).length === 0;
  return stopsBeforeThrough(history, run.member, member, isBetween) || mayBeRerunNeedOf(member, run);
}

/** A finished task that is being run again by name stops before its dependants. */
function mayBeRerunNeedOf(dependant, { member, excused, finished }) {
  const mayBeRerun = member.kind === 'task' && excused !== false && !finished;
  return mayBeRerun && dependant.allEdges.some(({ on }) => on === member);
}

/** With the supervisor idle: what has to stop is being stopped, and no time limit has been let pass. */
export function checkStopsProceed(history) {
  for (const run of history.presentIn(history.tree.top)) {
    const { name } = run.member;
    history.check(run.killed || history.now <= run.killTime, 'no kill', `${name} has outlasted its stop timeout`);
    history.check(!isOverdue(history, run) || history.now === run.deadline, 'no timeout', `${name} is overdue`);
    history.check(!run.ended || run.finished || run.asked, 'not cleared', `${name} has ended, and is left as it is`);
  }
  for (const order of history.orders) {
    const left = order.binding ? history.leftBy(order) : [];
    if (left.length === 0 || history.waitsForStore(history.tree.top)) continue;
    // It may have to wait for dependants that are stopping for another reason.
    const busy = history.presentIn(history.tree.top).filter(({ asked }) => asked);
    const waits = busy.some(
      (run) =>
        left.includes(run) ||
        reasonsToStop(history, run).some(({ scope }) => scope.overlaps(order.scope)) ||
        left.some(({ member }) => mayWaitFor(history, member, run)),
    );
    history.check(waits, 'stop stalls', `${left[0].member.name} is not being stopped, although ${order.why}`);
  }
}
