/** Promise 5: the exit code and the summary name what ended the run. */
import { mayReach, possibleEnds, spentNodes } from './consequences.ts';
import { endsThatMayEndTheRun } from './ends.ts';

export function checkSummary(history, { exitCode, failed, reason, culprit }) {
  const outcomes = possibleBeginnings(history).flatMap((beginning) => outcomesOf(history, beginning));
  history.check(outcomes.length > 0, 'needless end', `nothing called for the run to end: ${reason}`);
  const show = () => outcomes.map(({ code, blamed }) => `${code}${blamed ? ` (${blamed[0].name})` : ''}`).join(', ');
  const fitting = outcomes.filter(({ code }) => code === exitCode);
  history.check(fitting.length > 0, 'exit code', () => `it is ${exitCode} (${reason}), and should be ${show()}`);
  const named = ({ blamed }) =>
    !blamed || (failed && blamed.some(({ name }) => name === culprit?.name && reason.includes(name)));
  history.check(fitting.some(named), 'blame', () => `${culprit?.name} is blamed (${reason}), and not ${show()}`);
  history.check(exitCode !== 0 || !failed, 'blame', 'the run has failed with exit code 0');
  history.reached.add(
    `exit code ${[0, 1, 75, 124, 127, 129, 130, 137, 143].includes(exitCode) ? exitCode : 'of a member'}`,
  );
}

/** What may have begun the last stop: `{ end }`, `{ request }`, or `{}` for a tree that ran out of work. */
function possibleBeginnings(history) {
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

function isStop({ action }) {
  return action === 'signal' || action === 'down';
}

/** Whether nothing is left that would have kept the run alive, and all that could run has. */
function isOutOfWork(history) {
  const { root, command } = history.tree;
  const inEndedGroup = (member) =>
    history.ends.some((end) => (mayReach(history, end).scope ?? end.member).contains(member)) ||
    spentNodes(history).some((end) => (mayReach(history, end).scope ?? end.member).contains(member));
  const keepsAlive = (member) => {
    if (member.path.some((around) => !around.autostart && !around.started) || member.submitted) return false;
    if (inEndedGroup(member) || member.path.some(({ named }) => named)) return false;
    if (member.kind === 'dynamic') {
      const closed = [...history.requests.values()].some(
        ({ action, member: pool }) => action === 'close' && pool === member,
      );
      return !member.keys.close && !closed;
    }
    return member.isCommand && (!member.run?.finished || member.keys.watch);
  };
  const stopped = root.all.some(
    (member) =>
      member.stoppedByName &&
      member.kind === 'run' &&
      member.autostart &&
      !member.isJob &&
      member.started &&
      !inEndedGroup(member) &&
      history.status.has(member.name),
  );
  return !command && !stopped && !root.all.some(keepsAlive);
}

function failuresOf(history, end) {
  const { member, skipped, spent } = end;
  const codes = skipped ? history.ends.flatMap((other) => other.codes) : end.codes;
  const inPool = member.isJob && !end.awaited;
  const all = [...(inPool && !skipped ? [] : codes), ...(member.isJob ? [1] : [])];
  // A skip is explained by what it needed, and a group that has spent its budget by any end within it.
  const blamed = [member, ...(skipped ? history.tree.root.all : spent ? member.all : [])];
  return all.map((code) => ({ code, blamed }));
}

function outcomesOf(history, beginning) {
  const { end } = beginning;
  if (!end) return outcomesOfCleanStop(history, beginning);
  if (end.failed) return failuresOf(history, end);
  const { command } = history.tree;
  const cutShort = ({ run }) => run?.cutShort && !run.excused;
  const unfinished = end.unfinished.filter((task) => task !== command);
  const mustFail =
    (command && !command.run?.ended) ||
    (end.certain &&
      unfinished.some(
        (task) =>
          task.vital && !task.isJob && !task.finishedOnce && !task.finishedBefore && !task.named && cutShort(task),
      ));
  const mayFail =
    end.failed === undefined ||
    end.unfinished.length > 0 ||
    end.member.path.some(({ keys }) => keys.restart?.on === 'always') ||
    end.awaited;
  const failures = mayFail ? end.codes.map((code) => ({ code, blamed: end.member.path })) : [];
  return mustFail ? failures : [...failures, ...outcomesOfCleanStop(history, beginning)];
}

/** Each tier of the manual's list adds the codes that it may give, and ends the list if it has to give one. */
function outcomesOfCleanStop(history, { end, request, fact }) {
  const { command } = history.tree;
  const stops = [...history.requests.values()].filter(isStop);
  const runs = [...history.runs.values()];
  const failures = possibleEnds(history).filter(
    (other) => other !== end && other.failed !== false && other.member.essential,
  );
  const isNew = (other) =>
    other.fact.index > fact.index ||
    other.member.isJob ||
    other.run?.goneIndex > fact.index ||
    other.ofClaim ||
    other.member.path.some(({ keys }) => keys.restart);
  const isPlain = ({ member, failed, excused, cleared, fact: { moment }, run }) =>
    run &&
    failed &&
    excused === false &&
    !cleared &&
    moment &&
    !moment.crowded &&
    member.vital &&
    !member.isJob &&
    !member.path.some(
      ({ keys, named, edges }) => keys.restart || keys.watch || named || edges.some(({ restart }) => restart),
    );
  const failureTier = (ends, must) => ({
    outcomes: ends.flatMap((other) => failuresOf(history, other)),
    must: ends.some(must),
  });
  const codeTier = (code, may, must = may) => ({ outcomes: may ? [{ code }] : [], must: may && must });
  const stoppedNow = (run) => run.cutShort && run.asked.index > fact.index && run.member.vital && !run.member.isJob;
  const tasksCut = history.tree.root.all.some(
    ({ kind, essential, run, launched }) =>
      kind === 'task' && essential && (!run?.finished || launched.index > run.spawn.index),
  );
  const commandCut = Boolean(command && !command.run?.ended);
  const sigterm = request?.action === 'signal' && request.signal === 'SIGTERM';

  const tiers = [
    codeTier(
      130,
      stops.some(({ signal }) => signal === 'SIGINT'),
    ),
    failureTier(
      failures.filter(isNew),
      (other) => isPlain(other) && other.fact.index > fact.index && !other.member.path.some(({ tolerant }) => tolerant),
    ),
    failureTier(end ? [] : failures.filter((other) => !isNew(other)), isPlain),
    codeTier(
      129,
      stops.some(({ signal }) => signal === 'SIGHUP'),
      request?.signal === 'SIGHUP',
    ),
    codeTier(143, commandCut),
    codeTier(
      143,
      sigterm && tasksCut,
      runs.some((run) => stoppedNow(run) && run.member.kind === 'task' && !run.member.finishedOnce && !run.timeout),
    ),
    codeTier(
      137,
      runs.some(
        (run) =>
          run.killed &&
          run.member.essential &&
          ((!request && !end) || Math.max(run.goneIndex, run.killed.index) > fact.index),
      ),
      runs.some((run) => run.killed && stoppedNow(run) && !run.timeout),
    ),
    codeTier(0, true),
  ];
  return tiers.slice(0, tiers.findIndex(({ must }) => must) + 1).flatMap(({ outcomes }) => outcomes);
}
