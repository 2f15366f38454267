/** Promise 5: the exit code and the summary name what ended the run. */
import { isStop, possibleBeginnings } from './beginnings.ts';
import { isListedEnd, possibleEnds } from './consequences.ts';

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

function failuresOf(history, end) {
  const { member, skipped, spent } = end;
  const codes = skipped ? history.ends.flatMap((other) => other.codes) : end.codes;
  const inPool = member.isJob && !end.awaited;
  const all = [...(inPool && !skipped && isListedEnd(end) === false ? [] : codes), ...(member.isJob ? [1] : [])];
  // A skip is explained by what it needed, and a group that has spent its budget by any end within it.
  const blamed = [member, ...(skipped ? history.tree.root.all : spent ? member.all : [])];
  return all.map((code) => ({ code, blamed }));
}

function outcomesOf(history, beginning) {
  const { end } = beginning;
  const main = history.isInit && history.tree.command.run;
  if (main && (end ? end.run === main : !beginning.request?.signal)) return [outcomeOfMain(history, main)];
  if (!end) return outcomesOfCleanStop(history, beginning);
  if (end.member.keys.endsRun && isListedEnd(end)) history.reached.add('endsRun ended the run');
  if (end.failed) return failuresOf(history, end);
  const { command } = history.tree;
  const cutShort = ({ run }) => run?.cutShort && !run.excused && run.wentAt.index > end.fact.index;
  const unfinished = end.unfinished.filter((task) => task !== command);
  const mustFail =
    (command && !command.run?.ended) ||
    (end.certain &&
      isListedEnd(end) === false &&
      unfinished.some(
        (task) =>
          task.vital && !task.isJob && !task.finishedOnce && !task.finishedBefore && !task.named && cutShort(task),
      ));
  const mayFail =
    end.failed === undefined ||
    end.unfinished.length > 0 ||
    end.member.path.some(({ keys }) => keys.restart?.on === 'always') ||
    end.awaited;
  const failures =
    mayFail || mustFail ? [...new Set([...end.codes, 1])].map((code) => ({ code, blamed: end.member.path })) : [];
  return mustFail ? failures : [...failures, ...outcomesOfCleanStop(history, beginning)];
}

/** Under `--init` the code is the main process's, unless a sidecar or a lost lock has ended the run. */
function outcomeOfMain(history, { member, exitCode, asked }) {
  history.reached.add(asked ? 'the main process was stopped' : 'the main process ended the run');
  return { code: exitCode, blamed: [0, 130, 143].includes(exitCode) ? undefined : [member] };
}

/** Each tier of the manual's list adds the codes that it may give, and ends the list if it has to give one. */
function outcomesOfCleanStop(history, beginning) {
  const { request, end, fact } = beginning;
  const { command, root } = history.tree;
  const signals = [...history.requests.values()].filter(isStop).map(({ signal }) => signal);
  const runs = [...history.runs.values()];
  const tier = (code, may, must = may) => ({ outcomes: may ? [{ code }] : [], must: may && must });

  const cutShort = runs.filter(
    ({ cutShort, asked, member, timeout }) =>
      cutShort && asked.index > fact.index && member.vital && !member.isJob && !timeout,
  );
  const isUnfinishedTask = ({ kind, essential, run, launched }) =>
    kind === 'task' &&
    essential &&
    (!run?.finished || run.outdated || run.ended.moment.crowded || launched.index > run.spawn.index);
  const mayCutTask = request?.signal === 'SIGTERM' && root.all.some(isUnfinishedTask);
  const hasCutTask = cutShort.some(
    ({ member, excused }) => member.kind === 'task' && !member.finishedOnce && excused === false,
  );
  // When a tree ran out of work is not known, so there any kill may have come during the stop.
  const since = request || end ? fact.index : 0;
  // A run is over only once its claims are given back, which a silent store draws out.
  const isLate = ({ wentAt, killed, keys }) =>
    Math.max(wentAt.index, killed?.index ?? 0) > since || (history.hasStoreFailed && (keys.lock || keys.presence));
  const mayHaveKilled = runs.some((run) => run.mayBeKilled && run.member.essential && isLate(run));
  const hasKilled = cutShort.some(({ killed, excused }) => killed && excused === false);

  const tiers = [
    tier(130, signals.includes('SIGINT')),
    ...failureTiers(history, beginning),
    tier(129, signals.includes('SIGHUP'), request?.signal === 'SIGHUP'),
    tier(143, Boolean(command && !command.run?.ended)),
    tier(143, mayCutTask, hasCutTask),
    tier(137, mayHaveKilled, hasKilled),
    tier(0, true),
  ];
  return tiers.slice(0, tiers.findIndex(({ must }) => must) + 1).flatMap(({ outcomes }) => outcomes);
}

/** Failures during the stop, and then those that were tolerated before it, unless a member has ended the run. */
function failureTiers(history, { end: cause, fact }) {
  const failures = possibleEnds(history).filter(
    (end) => end !== cause && mayBeFailure(end) && end.member.essential && !end.hopeless,
  );
  const isNew = (end) => end.fact.index > fact.index;
  const mayCountAsNew = (end) =>
    isNew(end) ||
    end.member.isJob ||
    end.run?.wentAt.index > fact.index ||
    end.ofClaim ||
    end.member.path.some(({ keys }) => keys.restart);
  const tier = (ends, must) => ({ outcomes: ends.flatMap((end) => failuresOf(history, end)), must: ends.some(must) });
  const mustCountAsNew = (end) => isNew(end) && surelyCounts(end) && !end.member.path.some(({ tolerant }) => tolerant);
  return [
    tier(failures.filter(mayCountAsNew), mustCountAsNew),
    tier(cause ? [] : failures.filter((end) => !mayCountAsNew(end)), surelyCounts),
  ];
}

/** A service's exit 0 is its group's failure if it cuts a task short. */
function mayBeFailure({ failed, member, unfinished }) {
  const sharesGroup = (task) => member.path.some((group) => !group.tolerant && group.parent && group.contains(task));
  return failed !== false || unfinished.some(sharesGroup);
}

/** Whether it is a failure of an essential command that nothing could have made up for or excused. */
function surelyCounts({ member, run, failed, excused, cleared, fact }) {
  const mayRecover = ({ keys, named, edges }) =>
    keys.restart || keys.watch || named || edges.some(({ restart }) => restart);
  const isPlain = run && failed && excused === false && !cleared && fact.moment && !fact.moment.crowded;
  return isPlain && member.vital && !member.isJob && !member.path.some(mayRecover);
}
