import { formatInstant } from '../util/time-zone.ts';
import { formatDuration } from '../util/units.ts';
import { printable } from './text.ts';
import { formatTable } from './tree.ts';

interface Timing {
  readonly cron?: string | undefined;
  readonly every?: number | undefined;
  readonly timezone?: string | undefined;
}

/** What is shown of a member's `schedule` in `jann status --json`. */
interface ScheduleView {
  readonly cron: string | null;
  readonly everyMs: number | null;
  readonly timezone: string | null;
  readonly nextRunAt: number | null;
  readonly queued: boolean;
  readonly skips: number;
  readonly lastRun: {
    readonly outcome: string;
    readonly exitCode: number | null;
    readonly endedAt: number | null;
  } | null;
}

const UNITS = Object.entries({ d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 });

/** `every 90m`, or `30 2 * * * (Europe/Berlin)`. */
export function formatSchedule({ cron, every = 0, timezone }: Timing): string {
  if (cron !== undefined) return printable(timezone ? `${cron} (${timezone})` : cron);
  const [unit, size] = UNITS.find(([, ms]) => every % ms === 0) ?? ['ms', 1];
  return `every ${every / size}${unit}`;
}

/** A table of the members that have a schedule, after an empty line. Empty if none has. */
export function formatSchedules(
  members: readonly { readonly name: string; readonly schedule?: ScheduleView | null }[],
  now: number,
): string {
  const rows = members.flatMap(({ name, schedule }) => {
    if (!schedule) return [];
    const { cron, everyMs, timezone, nextRunAt, queued } = schedule;
    const when = formatSchedule({ cron: cron ?? undefined, every: everyMs ?? 0, timezone: timezone ?? undefined });
    const next = nextRunAt && `${formatInstant(nextRunAt)}, in ${formatDuration(Math.max(nextRunAt - now, 0))}`;
    return [[name, when, formatLastRun(schedule, now), queued ? 'queued' : next || 'none']];
  });
  return rows.length === 0 ? '' : `\n${formatTable([['NAME', 'SCHEDULE', 'LAST RUN', 'NEXT RUN'], ...rows])}`;
}

function formatLastRun({ lastRun, skips }: ScheduleView, now: number): string {
  const skipped = skips > 0 ? `; ${skips} skipped here` : '';
  if (!lastRun) return `none yet${skipped}`;
  const { outcome, exitCode, endedAt } = lastRun;
  const words = outcome === 'failed' ? `failed (${exitCode})` : outcome.replace('-', ' ');
  return `${words} ${formatDuration(Math.max(now - (endedAt ?? now), 0))} ago${skipped}`;
}
