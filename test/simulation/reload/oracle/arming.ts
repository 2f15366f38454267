/** A reload arms a schedule that is new or has changed, and does not run it. */
import { isWithin } from './history.ts';
import { counterpart } from './manifests.ts';

/** The wall clock at the start of a run, from which the ticks are worked out. */
const EPOCH = Date.UTC(2030, 0, 1);

const periodOf = ({ keys }) => Number.parseInt(keys.schedule.every, 10);

/** A run needs a tick of the schedule in force, a request by name, or a retry. */
export function checkScheduledRun(history, member) {
  const { name } = member;
  const armedAt = history.scheduledSince.get(name) ?? 0;
  const tick = Math.floor(history.now) - ((EPOCH + Math.floor(history.now)) % periodOf(member));
  const isDue = tick >= Math.floor(armedAt);
  const isAskedFor = history.prompts.some(
    ({ name: asked, start, isReload }) => start && !isReload && isWithin(member, asked),
  );
  history.check(isDue || isAskedFor, 'schedule', `${name} ran, and no tick was due`);
  if (armedAt > 0) history.reached.add('a schedule ran after a reload had armed it');
}

/** Call it just before `next` comes into force. */
export function noteNewSchedules(history, next) {
  for (const member of next.root.all)
    if (member.keys.schedule && !counterpart(member, history.tree))
      history.scheduledSince.set(member.name, history.now);
}

export function checkSchedule(history, member, { schedule }, isMeantToRun) {
  const period = member.keys.schedule && periodOf(member);
  const shows = (holds, what) => history.check(holds, 'schedule', `${member.name} is shown with ${what}`);
  shows(schedule?.everyMs === period, `the period ${schedule?.everyMs}`);
  if (!period) return;
  const { nextRunAt } = schedule;
  const isNext = nextRunAt % period === 0 && Math.abs(nextRunAt - EPOCH - history.now) <= period + 1;
  shows(nextRunAt === null ? !isMeantToRun : isNext, `its next run at ${nextRunAt && nextRunAt - EPOCH}`);
}
