import * as z from 'zod/mini';
import { BadValue } from '../../util/parse.ts';
import { offsetsOf } from '../../util/time-zone.ts';
import { parsePositiveDuration } from '../../util/units.ts';
import { choice, flag, mapping, optional, parsed, positiveDuration, scalar, text } from './parts.ts';

/** When a task runs. It has exactly one of `cron` and `every`. */
export interface Schedule {
  readonly cron?: string | undefined;
  /** In milliseconds. The ticks are its multiples since the epoch. */
  readonly every?: number | undefined;
  /** The zone that `cron` is read in. Default: jann's own. */
  readonly timezone?: string | undefined;
  readonly overlap: 'skip' | 'queue';
  readonly runOnStart: boolean;
}

const DEFAULTS = { overlap: 'skip', runOnStart: false } as const;
const NICKNAME = /^@(yearly|annually|monthly|weekly|daily|midnight|hourly)$/i;

/** Checks only the outline. The fields are read by a library, which loads once the whole tree has been read. */
function parseCron(value: string): string {
  if (value === '@reboot') throw new BadValue('a task with no schedule runs once at the start, as @reboot does');
  const fields = value.split(/\s+/);
  if (NICKNAME.test(value) || (value.length <= 1000 && [5, 6].includes(fields.length))) return fields.join(' ');
  throw new BadValue('expected a cron expression such as "30 2 * * *" (or 6 fields, seconds first), or @daily');
}

function parseShortForm(value: string): Schedule {
  const period = /^@?every\b(.*)$/s.exec(value)?.[1];
  if (period !== undefined) return { ...DEFAULTS, every: parsePositiveDuration(period.trim()) };
  if (/^[^@\s]*$/.test(value)) throw new BadValue('expected "every 5m", or a cron expression such as "30 2 * * *"');
  return { ...DEFAULTS, cron: parseCron(value) };
}

function parseZone(timeZone: string): string {
  try {
    offsetsOf(timeZone);
    return timeZone;
  } catch {
    throw new BadValue(`there is no time zone "${timeZone}"; expected a name such as Europe/Berlin or UTC`);
  }
}

const settings = mapping({
  cron: optional(scalar(parseCron, { type: 'string' }), 'Five fields, six with seconds first, or @daily and the like.'),
  every: optional(positiveDuration, 'A period. The runs fall on its multiples since the epoch.'),
  timezone: optional(parsed(text, parseZone), "The zone that `cron` is read in. Default: jann's own."),
  overlap: optional(
    choice('skip', 'queue'),
    'What becomes of a run that falls due during the last one. At most one is queued. Default: skip.',
  ),
  runOnStart: optional(flag, 'Whether it also runs whenever its group starts. Default: false.'),
});

export const schedule: z.ZodMiniType<Schedule> = z.union([
  scalar(parseShortForm, { type: 'string' }),
  parsed(settings, (given) => {
    if ((given.cron === undefined) === (given.every === undefined))
      throw new BadValue('expected exactly one of "cron" and "every"');
    return { ...DEFAULTS, ...given };
  }),
]);
