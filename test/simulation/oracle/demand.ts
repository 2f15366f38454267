/** Members that start on demand: who may have asked for them, and what a stop by name leaves of that. */
import { RUNNING } from './history.ts';

/** Whether it, or a group around it, has `autostart: false`. */
export function isOnDemand({ path }) {
  return path.some(({ autostart }) => !autostart);
}

export function mayBeDormant(member) {
  return isOnDemand(member) && !member.awake;
}

export function isSurelyDormant(history, member) {
  if (history.stateOf(member) !== 'stopped') return false;
  if (!member.autostart) return !member.named || dependantsOf(history, member).length === 0;
  return !mayBeAskedFor(history, member);
}

/** The nodes outside `member` whose `needs` name it or a part of it. */
export function dependantsOf(history, member) {
  return history.tree.top.all.filter(
    (other) => !member.contains(other) && other.edges.some(({ on, byOrder }) => !byOrder && member.contains(on)),
  );
}

/** Whether an edge starts what it points to. A place in `ordered` does not start an `autostart: false`. */
export function asksFor({ on, byOrder }) {
  return !byOrder || on.autostart;
}

/** `member`, and those below it that start with it. */
function startingWith(member) {
  return [member, ...member.members.filter(({ autostart }) => autostart).flatMap(startingWith)];
}

/** Whether anything in the run so far could have started `member`. A group also starts for one member alone. */
export function mayBeAskedFor({ tree: { top } }, member) {
  if (!isOnDemand(member)) return true;
  const asked = new Set();
  const ask = (node) => {
    for (const other of [...node.path, ...startingWith(node)]) asked.add(other);
  };
  for (const node of top.all) if (node === top || node.startedByName || node.submitted) ask(node);
  for (const { edges } of asked) for (const edge of edges.filter(asksFor)) ask(edge.on);
  return asked.has(member);
}

export function noteStartByName(member) {
  member.startedByName = true;
  for (const node of [...member.path, ...startingWith(member)]) node.awake = true;
}

/** A member on demand is dormant again after a stop by name, unless a running member needs it. */
export function noteStopByName(history, member, fact) {
  const isRunning = (dependant) =>
    dependant.run?.working && dependant.path.slice(0, -1).every((node) => RUNNING.includes(history.stateOf(node)));
  const isNeeded = !history.moment.crowded && dependantsOf(history, member).some(isRunning);
  const wasUp = member.awake && RUNNING.includes(history.stateOf(member));
  member.keptDown = isNeeded && wasUp ? fact : undefined;
  for (const inner of member.all.slice(member.keptDown ? 1 : 0))
    if (inner.path.some((around) => member.contains(around) && !around.autostart)) inner.awake = false;
}

/** Whether a dependant's start may have undone the stop by name of `member`. */
export function mayBeRecalled(history, member) {
  if (member.autostart || dependantsOf(history, member).length === 0) return false;
  const since = member.keptDown?.index;
  const isLater = ({ action, answer }) => action === 'restart' && !(answer?.index < since);
  return since === undefined || [...history.requests.values()].some(isLater);
}

/** What `member` needs and should have started: a node that is dormant, or was stopped before `member` was named. */
export function overlookedNeedOf(history, member) {
  const restartedAt = member.named?.action === 'restart' ? member.named.index : -1;
  const isOverlooked = (node) =>
    history.stateOf(node) === 'stopped' &&
    RUNNING.includes(history.stateOf(node.parent)) &&
    (node.named
      ? !node.autostart && !node.isJob && node.named.action === 'stop' && node.named.index < restartedAt
      : isOnDemand(node) && !node.everLaunched);
  return member.edges
    .filter(asksFor)
    .flatMap(({ on }) => [...on.path.slice(1, -2), ...startingWith(on)])
    .find(isOverlooked);
}
