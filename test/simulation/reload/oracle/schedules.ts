import { Violation } from '../../oracle/history.ts';
import { nodesOf } from '../../scenario/nodes.ts';
import { edited } from '../scenario/edits.ts';

const EPOCH = Date.UTC(2030, 0, 1);

/** Judges only the schedules of a run with reloads: each follows the manifest in force, and runs no tick twice. */
export function judgeSchedules({ root }, moments) {
  const known = { saved: root, read: root, periods: periodsOf(root), latest: new Map(), reached: new Set() };
  for (const moment of moments) {
    try {
      for (const fact of moment.facts) READERS[fact.type]?.(known, fact);
      for (const entry of moment.summary ? [] : (moment.report?.members ?? [])) checkEntry(known, entry, moment);
    } catch (violation) {
      if (!(violation instanceof Violation)) throw violation;
      return { reached: known.reached, violation, moment };
    }
  }
  return { reached: known.reached };
}

function check(holds, rule, detail) {
  if (!holds) throw new Violation(rule, detail);
}

function periodsOf(root) {
  return new Map(nodesOf(root).map(({ name, schedule }) => [name, schedule?.every]));
}

const READERS = {
  request(known, { action, edits }) {
    if (action === 'reload') known.saved = edited(known.saved, edits);
  },
  read(known) {
    known.read = known.saved;
  },
  reloaded(known) {
    const before = known.periods;
    Object.assign(known, { periods: periodsOf(known.read), hasReloaded: true });
    for (const [name, every] of known.periods)
      if (every !== before.get(name)) known.reached.add(!every ? 'removed' : before.get(name) ? 'changed' : 'added');
  },
  jump(known) {
    known.hasJumped = true;
  },
  restarting: ({ latest }, { name }) => latest.delete(name),
  spawn({ periods, latest, reached, hasReloaded }, { name, dueAt }) {
    if (dueAt === undefined) return;
    check(
      dueAt % periods.get(name) === 0,
      'schedule',
      `${name} ran for a time that is no tick of its present schedule`,
    );
    check(!(dueAt <= latest.get(name)), 'schedule', `${name} ran a tick twice`);
    latest.set(name, dueAt);
    if (hasReloaded) reached.add('ran after a reload');
  },
  fault: (_, { rule, message }) => check(false, rule, message),
};

function checkEntry({ periods, hasJumped }, { name, state, schedule }, { time }) {
  const every = periods.get(name);
  check(schedule?.everyMs === every, 'status', `${name} is shown with the period ${schedule?.everyMs}`);
  if (!every) return check(state !== 'scheduled', 'status', `${name} is scheduled, and has no schedule`);
  const { nextRunAt } = schedule;
  if (nextRunAt === null)
    return check(
      !['scheduled', 'waiting', 'starting'].includes(state),
      'schedule',
      `${name} is ${state}, and not armed`,
    );
  const wait = nextRunAt - EPOCH - time;
  const isNext = nextRunAt % every === 0 && (hasJumped || (wait > -2 && wait <= every));
  check(isNext, 'schedule', `${name} has its next run in ${wait} ms`);
}
