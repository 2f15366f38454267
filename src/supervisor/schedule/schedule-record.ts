import type { RunRecord } from '../node/run-record.ts';
import { TIMED_OUT_EXIT_CODE } from '../outcome/cause.ts';

export interface LastRun {
  /** `skipped` is for a need that cannot be met, and `stopped` for a run that was asked to stop. */
  readonly outcome: 'succeeded' | 'failed' | 'timed-out' | 'skipped' | 'stopped';
  /** Its tick. A run by name or by `runOnStart` has none. */
  readonly dueAt: number | null;
  readonly startedAt: number | null;
  readonly endedAt: number | null;
  readonly exitCode: number | null;
  /** In words that follow the task's name. */
  readonly error: string | null;
}

/** What has become of a schedule's runs on this host. Times are in milliseconds since the epoch. */
export class ScheduleRecord {
  lastRun: LastRun | null = null;
  /** The latest run that was not made here, because of an overlap, a lock or a need. */
  lastSkip: { readonly dueAt: number | null; readonly reason: string } | null = null;
  lastSuccessAt: number | null = null;
  successes = 0;
  failures = 0;
  skips = 0;
  /** How often its `restart` policy has run it again. */
  retries = 0;

  /** Call it once nothing of a run is left. One that neither spawned nor failed has not been a run. */
  noteRun({ spawned, asked, failure, exit, startedAt, readyAt, endedAt }: RunRecord, dueAt: number | null): void {
    if (!spawned && (asked || !failure)) return;
    const timedOut = failure?.exitCode === TIMED_OUT_EXIT_CODE && exit?.code !== TIMED_OUT_EXIT_CODE;
    const ended = !failure ? 'succeeded' : timedOut ? 'timed-out' : 'failed';
    const outcome = asked && (failure || readyAt === null) ? 'stopped' : ended;
    const exitCode = failure?.exitCode ?? exit?.code ?? null;
    this.lastRun = { outcome, dueAt, startedAt, endedAt, exitCode, error: failure?.error ?? null };
    if (outcome === 'failed' || outcome === 'timed-out') this.failures++;
    if (outcome !== 'succeeded') return;
    this.successes++;
    this.lastSuccessAt = endedAt;
  }

  noteSkip(dueAt: number | null, reason: string): void {
    this.lastSkip = { dueAt, reason };
    this.skips++;
  }
}
