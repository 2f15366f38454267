/** What an end leads to. Where the manual leaves room, `may…` is the most that is allowed and `must…` the least. */

/** The scope of an end that stops no group. */
const NOBODY = undefined;

/** Whether the member's policy takes this end: true, false, or undefined if that cannot be told. */
function policyTakes(member, end) {
  const { on, exitCodes } = member.keys.restart ?? {};
  if (!on || (end.skipped && member === end.member)) return false;
  // A group does not restart for a skip that began outside it.
  if (end.skipped && [...neededBy(end.member)].some((needed) => !member.contains(needed))) return undefined;
  if (on === 'always') return true;
  // A clean end may still become its group's failure, by a task that it cuts short or a kill.
  if (!end.failed) return member === end.member ? end.failed : undefined;
  const listed = end.codes.filter((code) => exitCodes?.includes(code) ?? true).length;
  return listed === end.codes.length || (listed === 0 ? false : undefined);
}

/** All that `member` waits for, directly or not. */
function neededBy(member) {
  const needed = new Set([member]);
  for (const { allEdges } of needed) for (const inner of allEdges.flatMap(({ on }) => on.all)) needed.add(inner);
  return needed;
}

function limitOf({ keys }) {
  return keys.restart.limit === 'unlimited' ? Infinity : keys.restart.limit;
}

/** Whether `startRetries` deals with this end, in place of the rest of the policy. Undefined if that cannot be told. */
function isFailedStart(member, end) {
  if (member.keys.restart?.startRetries === undefined || end.member !== member || end.skipped || end.spent)
    return false;
  return end.early;
}

export function mayRetryStart(member, end) {
  return isFailedStart(member, end) !== false && end.failedStarts < member.keys.restart.startRetries;
}

/** Whether `endsRun` lists this end: true, false, or undefined if that cannot be told. */
export function isListedEnd({ member, skipped, failed }) {
  // With `always`, a clean end is final only as the failure of a budget that is spent.
  const isOpen = failed === undefined || (!failed && member.keys.restart?.on === 'always');
  const kinds = skipped ? ['skip'] : isOpen ? ['exit', 'failure'] : [failed ? 'failure' : 'exit'];
  const listed = kinds.filter((kind) => member.keys.endsRun?.includes(kind)).length;
  return listed === kinds.length || (listed === 0 ? false : undefined);
}

export function mustRestart(member, end) {
  const failedStart = isFailedStart(member, end);
  if (failedStart !== false && !mayRetryStart(member, end)) return false;
  if (failedStart) return true;
  if (!policyTakes(member, end)) return false;
  const { index, time } = end.fact;
  const counted = member.restarts.filter(
    (fact) => fact.index < index && time - fact.time <= member.keys.restart.window,
  );
  return counted.length < limitOf(member);
}

export function mayRestart(member, end, now) {
  if (mayRetryStart(member, end)) return true;
  return !isFailedStart(member, end) && policyTakes(member, end) !== false && hasBudget(member, now);
}

export function hasBudget(member, now) {
  return member.streak.filter(({ time }) => now - time < member.keys.restart.window).length < limitOf(member);
}

/** The outermost group that `end` may stop as things stand, and whether what it stops is sure to come back. */
export function mayReach(history, end) {
  const { awaited, tree } = history;
  if (end.hopeless) return { scope: tree.top, comesBack: false };
  // With a command, the root's claims are held around both, and so no policy of the root applies to them.
  if (end.ofClaim && end.member === tree.root && tree.command && !tree.root.keys.schedule)
    return { scope: tree.top, comesBack: false };
  let scope = NOBODY;
  let mayBeTolerated = false;
  for (const member of end.member.path) {
    const watches = member.keys.watch && !end.skipped && !end.ofClaim;
    if (mustRestart(member, end) || (watches && !awaited)) {
      if (mayBeTolerated) break;
      return { scope, comesBack: true };
    }
    if (member === end.member && isListedEnd(end) !== false) return { scope: tree.top, comesBack: false };
    const { parent } = member;
    if (!parent || !member.essential || end.excused || end.isWorkDone)
      return { scope: mayBeTolerated && awaited && end.member.vital ? tree.top : scope, comesBack: false };
    if (member.keys.watch && !end.skipped) mayBeTolerated = true;
    if (parent.tolerant && !end.skipped) {
      mayBeTolerated ||= mayGoOn(history, parent, member);
      if (history.hasProgramIn(parent)) break;
    }
    scope = parent;
  }
  return { scope: awaited && end.member.vital ? tree.top : scope, comesBack: false };
}

/** Whether `group` may have something to stay for once its member `ended` has gone. */
function mayGoOn(history, group, ended) {
  const others = group.all.filter((member) => member !== group && !ended.contains(member));
  const isOver = (member) => ['finished', 'failed', 'skipped'].includes(history.stateOf(member)) && !member.keys.watch;
  const staysOpen = (group.kind === 'dynamic' && !group.keys.close) || group.keys.keepAlive;
  return staysOpen || !others.every(isOver) || history.hasProgramIn(group);
}

/** The outermost group that `end` has to stop at once. */
export function mustReach(history, end) {
  const hopeless = history.awaited && end.member.vital && !end.member.isJob && !end.member.finishedOnce;
  // A group's budget may be looked at only once it has stopped, by when old restarts have left the window.
  const latest = history.now + 5000;
  let scope = NOBODY;
  if (end.excused !== false) return scope;
  const isFinal = !mayRestart(end.member, end, latest) && (end.skipped || !end.member.keys.watch);
  if (isListedEnd(end) && isFinal) return history.tree.top;
  if (end.isWorkDone) return scope;
  for (const member of end.member.path) {
    const { parent } = member;
    if (!parent || !member.essential || mayRestart(member, end, latest)) break;
    const tolerated = end.skipped ? parent.kind === 'dynamic' : parent.tolerant || member.keys.watch;
    // A dynamic group that a service's exit 0 has stopped counts as a finished task.
    if (member.kind === 'dynamic' && member !== end.member && !end.failed) break;
    if (tolerated) return hopeless && !parent.path.some(({ keys }) => keys.restart) ? history.tree.top : scope;
    scope = parent;
  }
  return scope;
}

/** Nodes that restart `always`, have nothing left to do, and may have spent their budget: each is a failure. */
export function spentNodes(history) {
  return history.tree.top.all
    .filter(
      (member) =>
        member.keys.restart?.on === 'always' &&
        member.started &&
        // A pool remembers a job's failure although the job has started again.
        (member.isJob || !(member.restarts.at(-1)?.index > member.launched.index)),
    )
    .filter((member) => member.restarts.length >= limitOf(member) && !history.hasProgramIn(member))
    .map((member) => ({ member, fact: { index: Infinity, time: -Infinity }, failed: true, codes: [1], spent: true }));
}

/** Whether the tree needs both `member` and a service that has to end before `member` can start. */
export function awaitsEssentialEnd(member) {
  const holdsTreeUp = ({ vital, isJob }) => vital && !isJob;
  return (
    holdsTreeUp(member) &&
    member.edges.some(
      ({ on, until }) => ['ended', 'succeeded'].includes(until) && on.kind === 'run' && on.autostart && holdsTreeUp(on),
    )
  );
}

/** Such a member fails a run that somebody is waiting for, as soon as it has been asked to start. */
function hopelessWaits({ awaited, tree }) {
  return (awaited ? tree.top.all : [])
    .filter((member) => awaitsEssentialEnd(member) && member.parent.everLaunched)
    .map((member) => ({
      member,
      fact: { index: Infinity, time: -Infinity },
      failed: true,
      codes: [1],
      hopeless: true,
    }));
}

/** All that may be stopping something now. */
export function possibleEnds(history) {
  return [...history.standingEnds, ...spentNodes(history), ...hopelessWaits(history)];
}
