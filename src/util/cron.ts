import { BadValue } from './parse.ts';
import { instantOf, offsetsOf } from './time-zone.ts';

/** The first tick after a time, both in milliseconds since the epoch. Infinity if there is none. */
export type NextTick = (after: number) => number;

let library: typeof import('croner') | undefined;

/** Must have resolved before `cronTicks` is called. Loading a manifest that has a cron expression sees to that. */
export async function loadCron(): Promise<void> {
  library ??= await import('croner');
}

/**
 * The ticks of a cron expression, in `timezone` or else in our own. Throws a `BadValue` if it cannot be read.
 *
 * One that is for every hour goes by real time through a change of daylight saving. Any other has each of its times
 * once: at the change if the clocks skip it, and on the first pass if they repeat it. The library alone would drop
 * or repeat some of those, so for them it is only asked for times of day.
 */
export function cronTicks(expression: string, timezone: string | undefined): NextTick {
  const isHourly = /^@hourly$/i.test(expression) || /^([*?](\/1)?|0-23)$/.test(expression.split(' ').at(-4) ?? '');
  if (isHourly) return parse(expression, { timezone });
  const [nextLocalTime, offsetAt] = [parse(expression, { utcOffset: 0 }), offsetsOf(timezone)];
  return (after) => {
    for (let local = nextLocalTime(after + offsetAt(after)); local < Infinity; local = nextLocalTime(local)) {
      const tick = instantOf(local, offsetAt);
      if (tick > after) return tick;
    }
    return Infinity;
  };
}

function parse(expression: string, zone: { timezone: string | undefined } | { utcOffset: number }): NextTick {
  if (!library) throw new Error('the cron library has not been loaded');
  // The library takes text with a colon for a date.
  if (expression.includes(':')) throw new BadValue('a cron expression has no ":"');
  try {
    const cron = new library.Cron(expression, { ...zone, mode: '5-or-6-parts', sloppyRanges: true });
    return (after) => cron.nextRun(new Date(after))?.getTime() ?? Infinity;
  } catch (error) {
    // The library numbers the fields as if there were always seconds, so its numbers are left out.
    const reason = (error as Error).message.replace(/^Cron\w*: |\.$/g, '').replace(/^[a-z ]+\d \((.*?)\)/, '"$1"');
    throw new BadValue(`cannot read this cron expression: ${reason.charAt(0).toLowerCase()}${reason.slice(1)}`);
  }
}
