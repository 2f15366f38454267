import { Violation } from '../../oracle/history.ts';
import { checkSummary, noteDeadlines, noteExit, noteGone, noteProbe } from './ends.ts';
import { ReloadHistory } from './history.ts';
import { checkClaimsReleased, noteClaim } from './locks.ts';
import {
  checkAnswer,
  checkDueBack,
  checkOpenReloads,
  checkPortsKept,
  notePlan,
  noteRead,
  noteReloaded,
  noteSaved,
} from './reloads.ts';
import { noteSpawn } from './starts.ts';
import { checkStatus } from './status.ts';
import { noteStopAction } from './stops.ts';

/**
 * Judges the log of a run with reloads by docs/guides/reload.md, and returns what `judge` does. It is strict about what a reload
 * does. What follows from a failure it leaves to `judge`: here any failure of an essential member may stop any other.
 */
export function judgeReloads(scenario, moments) {
  const history = new ReloadHistory(scenario);
  try {
    for (const moment of moments) judgeMoment(history, moment);
    return { reached: history.reached };
  } catch (error) {
    if (!(error instanceof Violation)) throw error;
    return { reached: history.reached, violation: error, moment: history.moment };
  }
}

function judgeMoment(history, moment) {
  Object.assign(history, { moment, now: moment.time });
  moment.crowded ||= moment.facts.some(({ missing }) => missing);
  noteDeadlines(history);
  const { reloading, tree } = history;
  // The event may follow the signals that it explains, and come before the event that says which manifest it is of.
  for (const fact of moment.facts) {
    const member = fact.type === 'member-skipped' && (tree.get(fact.name) ?? reloading?.next.get(fact.name));
    if (fact.type === 'member-skipped') history.addEnd(member ?? tree.root, fact, [1], { isSkip: true });
  }
  for (const fact of moment.facts) READERS[fact.type]?.(history, fact);
  if (moment.report) history.status = new Map(moment.report.members.map((entry) => [entry.name, entry]));
  if (moment.summary) {
    checkSummary(history, moment.summary);
    checkClaimsReleased(history);
  } else if (moment.report) {
    checkStatus(history);
    checkPortsKept(history);
    checkDueBack(history);
  }
  if (moment.report) checkOpenReloads(history);
}

function noteRequest(history, fact) {
  const { id, action, name } = fact;
  const { tree, moment, reloading } = history;
  const request = { ...fact };
  history.requests.set(id, request);
  const isRefused = moment.facts.some((other) => other.type === 'answer' && other.id === id && other.refusal);
  const member = tree.get(name);
  if (reloading && action !== 'reload') history.reached.add('a request came during a reload');
  if (reloading && action === 'reload') history.reached.add('a reload waited for its turn');
  if (action === 'reload') noteSaved(history, fact);
  else if (action === 'signal' || action === 'down') {
    history.lastStop ??= fact;
    history.hurried ||= fact.signal === 'SIGKILL';
  } else if (action === 'submit') {
    history.jobs.add(fact.job);
    if (member?.kind === 'dynamic') tree.add({ name: fact.job, kind: 'task' }, member).submitted = fact;
  } else if (action === 'scale' && member?.kind === 'replicas') {
    history.scaled.add(name);
    tree.growSet(member, 3);
    history.prompts.push({ name, fact, start: true, stop: true, isOpen: () => !request.answer });
  } else if ((action === 'stop' || action === 'restart') && !isRefused) {
    if (action === 'stop') history.stopped.add(name);
    history.prompts.push({ name, fact, start: action === 'restart', stop: true, isOpen: () => !request.answer });
  }
}

const onRun = (read) => (history, fact) => read(history, history.runs.get(fact.pid), fact);

const READERS = {
  request: noteRequest,
  read: noteRead,
  planned: notePlan,
  reloaded: noteReloaded,
  answer(history, fact) {
    const request = Object.assign(history.requests.get(fact.id), { answer: fact });
    if (request.action === 'reload') checkAnswer(history, request, fact);
  },
  spawn: noteSpawn,
  signal: onRun(noteStopAction),
  exit: onRun(noteExit),
  gone: onRun(noteGone),
  'stop-command': onRun((history, run, fact) => {
    noteStopAction(history, run, fact);
    run.stopCommandAlive = true;
  }),
  'stop-command-gone': onRun((_, run) => {
    run.stopCommandAlive = false;
  }),
  probe: noteProbe,
  claim: noteClaim,
  store(history, { is }) {
    history.isStoreTroubled ||= is !== 'up';
  },
  change(history, fact) {
    for (const { name, keys } of history.tree.root.all) {
      if (keys.watch && name.split('.')[0] === fact.name)
        history.prompts.push({ name, fact, start: true, stop: true, until: fact.time + keys.watch.debounce });
    }
  },
  starting(history, fact) {
    history.startReasons.set(fact.name, fact.reason);
    const launched = history.reloading?.next.get(fact.name) ?? history.tree.get(fact.name);
    if (launched) history.prompts.push({ launched, fact });
    // Even a run that goes well may spend the budget of `restart: always`.
    if (launched?.keys.restart?.on === 'always' && launched.kind !== 'run')
      history.addEnd(launched, fact, [1], { lasts: true });
  },
  restarting: (history, fact) => history.prompts.push({ name: fact.name, fact, start: true }),
  'tree-ready'(history, fact) {
    history.wasReady ||= fact;
  },
  fault: (history, { rule, message }) => history.check(false, rule, message),
};
