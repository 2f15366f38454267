import type { Schedule } from '../../manifest/schema/schedule.ts';
import type { ScheduleRecord } from './schedule-record.ts';
import type { TaskSchedule } from './task-schedule.ts';

export interface ScheduleReport extends Readonly<Omit<ScheduleRecord, 'noteRun' | 'noteSkip' | 'retries'>> {
  readonly cron: string | null;
  readonly everyMs: number | null;
  readonly timezone: string | null;
  readonly overlap: Schedule['overlap'];
  /** Null while it is stopped, or has yet to start with its group. */
  readonly nextRunAt: number | null;
  /** Whether a run is waiting for the present one to end. */
  readonly queued: boolean;
}

export function reportOnSchedule({ settings, record, nextAt, hasQueuedRun }: TaskSchedule): ScheduleReport {
  const { cron = null, every: everyMs = null, timezone = null, overlap } = settings;
  const { retries: _, ...facts } = record;
  return { cron, everyMs, timezone, overlap, nextRunAt: nextAt ?? null, queued: hasQueuedRun, ...facts };
}
