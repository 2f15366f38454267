/** Promise 6: what may have ended the run. */
import { mayReach, spentNodes } from './consequences.ts';
import { isOnDemand } from './demand.ts';
import { endsThatMayEndTheRun } from './ends.ts';

/** What may have begun the last stop: `{ end }`, `{ request }`, or `{}` for a tree that ran out of work. */
export function possibleBeginnings(history) {
  const { lastStop, suspects } = history;
  const index = lastStop?.fact.index ?? Infinity;
  const sameMoment = (fact) => fact.moment?.crowded && fact.moment === lastStop?.fact.moment;
  const rivals = history.ends.filter(({ fact }) => sameMoment(fact));
  const ends = [...(suspects ?? endsThatMayEndTheRun(history)), ...rivals];
  const requests = [...history.requests.values()].filter((request) => isStop(request) && sameMoment(request.fact));
  const worked = [...history.runs.values()].some((run) => run.cutShort && run.asked.index > index);
  const outOfWork = lastStop ? !worked && isOutOfWork(history) : isOutOfWork(history);
  return [
    ...(lastStop ? [lastStop] : []),
    ...ends.map((end) => ({ end, fact: end.fact })),
    ...requests.map((request) => ({ request, fact: request.fact })),
    ...(outOfWork ? [{ fact: { index } }] : []),
  ];
}

export function isStop({ action }) {
  return action === 'signal' || action === 'down';
}

/** Whether nothing is left that would have kept the run alive, and all that could run has. */
function isOutOfWork(history) {
  const { root, command } = history.tree;
  const ended = [...history.ends, ...spentNodes(history)].map((end) => mayReach(history, end).scope ?? end.member);
  const inEndedGroup = (member) => ended.some((scope) => scope.contains(member));
  const keepsAlive = (member) => {
    if (member.path.some((around) => isOnDemand(around) && !around.started) || member.submitted) return false;
    // A scale that was refused has added no replica.
    if (member.parent?.kind === 'replicas' && !member.everLaunched && !history.status.has(member.name)) return false;
    if (member.keys.schedule) return !member.parent.path.some((group) => group.named || ended.includes(group));
    if (inEndedGroup(member) || member.path.some(({ named }) => named)) return false;
    if (member.kind === 'dynamic') {
      const closed = [...history.requests.values()].some(
        ({ action, member: pool }) => action === 'close' && pool === member,
      );
      return !member.keys.close && !closed;
    }
    if (member.keys.keepAlive) return true;
    return member.isCommand && (!member.run?.finished || member.keys.watch);
  };
  const stopped = root.all.some(
    (member) =>
      member.stoppedByName &&
      member.named.action !== 'scale' &&
      member.kind === 'run' &&
      member.autostart &&
      !member.isJob &&
      member.started &&
      !inEndedGroup(member) &&
      history.status.has(member.name),
  );
  return !command && !stopped && !root.all.some(keepsAlive);
}
