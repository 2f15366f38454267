/** Promise 6 and the stop order across reloads. */
import { stopsBefore } from '../../oracle/stops.ts';
import { isWithin } from './history.ts';
import { isPrompted } from './starts.ts';

/** A signal to a run, or the start of its stop command. */
export function noteStopAction(history, run, fact) {
  const { name } = run.member;
  if (fact.signal === 'SIGKILL') run.killed ??= fact;
  if (run.asked) return;
  const { reloading, lastStop, tree } = history;
  if (run.working && !isDisturbed(history, run)) {
    const isLeaving = reloading?.leaving.includes(run);
    const mayRestart = reloading && run.member.path.some((around) => reloading.restarts.has(around.name));
    const isAllowed = isLeaving || mayRestart || lastStop;
    history.check(isAllowed, 'needless stop', `${name} was stopped, and nothing called for it`);
    if (isLeaving) checkOrder(history, run, reloading.leaving, fact);
    else if (!mayRestart && !reloading) checkOrder(history, run, history.living, fact);
    run.stoppedForReload = isLeaving && tree.get(name) && reloading.next.get(name);
  }
  run.asked = fact;
}

/** Whether anything but a reload, or a request to stop the run, may be stopping it. */
function isDisturbed(history, { member, spawn }) {
  const reaches = (end) => isWithin(member, end.member.name) || (!end.lapsed && mayStopOthers(history, end));
  return (
    isPrompted(history, member, spawn, 'stop') ||
    history.ends.some(reaches) ||
    history.isStoreTroubled ||
    mayBeHopeless(history)
  );
}

export function mayStopOthers(history, { member, isOnTrial, fact }) {
  if (isOnTrial && !history.wasAwaitedAt(fact)) return false;
  return member.essential || history.tree.get(member.name)?.essential || history.reloading !== undefined;
}

/** While a caller waits for the tree, a member that waits for a service to end fails the run. */
export function mayBeHopeless(history) {
  return history.mode !== 'plain' && history.hasAwaitedAnEnd;
}

function checkOrder(history, run, together, { signal }) {
  if (signal === 'SIGKILL' || history.hurried || run.mayBeRerun || history.moment.crowded) return;
  const now = ({ member }) => (member.submitted ? member : (history.tree.get(member.name) ?? member));
  const dependant = together.find((other) => other.hasProcess && stopsBefore(history, now(other), now(run)));
  history.check(!dependant, 'stop order', `${run.member.name} was stopped before ${dependant?.member.name} had gone`);
  if (history.reloading && together.some((other) => stopsBefore(history, now(other), now(run))))
    history.reached.add('a reload stopped a dependant first');
}
