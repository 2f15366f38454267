/** What may be stopping a member. */
import { mayReach, possibleEnds } from './consequences.ts';

/** Whether `member`, or a group around it, may start again because what it needs has done so since `fact`. */
export function restartedNeedOf(member, fact) {
  return member.path.find((dependant) =>
    dependant.edges.some(({ on, restart }) => {
      const since = Math.min(dependant.started?.index ?? Infinity, fact.index);
      return restart && on.all.some(({ started }) => started?.index > since);
    }),
  );
}

/** Every reason that `run` may have to stop now, each with the scope of what is then stopping together with it. */
export function reasonsToStop(history, run, except) {
  const { member, spawn } = run;
  const reasons = history.orders.filter(
    ({ scope, fact, request }) =>
      scope.contains(member) && (spawn.index < fact.index || (request?.action === 'scale' && !request.answer)),
  );
  const add = (scope, why, atOnce) => scope && reasons.push({ scope, why, atOnce });
  if (run.ended && !run.finished) add(member, 'it has ended', true);
  const isDue = ({ time }) =>
    spawn.time <= time + member.keys.watch.debounce && time + member.keys.watch.debounce <= history.now;
  if (member.changes.some(isDue)) add(member, 'a change');
  add(restartedNeedOf(member, spawn), 'a need has restarted');
  for (const end of possibleEnds(history).filter((one) => one !== except)) {
    if (end.member.contains(member) && (end.run ?? run) === run) add(end.member, 'it has ended', true);
    if (!mayReach(history, end).scope?.contains(member)) continue;
    const common = end.member.path.find((group) => group.contains(member));
    add(end.scope?.contains(common) ? end.scope : common, `${end.member.name} has ended`);
  }
  if (run.finished) {
    const done = (scope) =>
      scope.isJob ||
      scope.keys.schedule ||
      scope.keys.endsRun?.includes('exit') ||
      scope.keys.restart?.on === 'always' ||
      (!scope.essential && !scope.isCommand && scope.path.some(({ keys }) => keys.restart)) ||
      (!scope.parent && run.gone);
    for (const scope of member.path)
      if (done(scope) && !history.hasProgramIn(scope)) add(scope, 'the work is done', true);
  }
  return reasons;
}

/** Whether anything around or within `member` may be on its way down, or about to start again. */
export function mayBeUnsettled(history, member) {
  return (
    history.lastStop !== undefined ||
    history.waitsForStore(history.tree.top) ||
    member.path.some((around) => ['stopping', 'restarting'].includes(history.stateOf(around))) ||
    history.presentIn(history.tree.top).some((run) => {
      const stopping = run.asked || (run.ended && !run.finished);
      return stopping && reasonsToStop(history, run).some(({ scope }) => scope.overlaps(member));
    })
  );
}
