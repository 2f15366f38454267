import { formatDuration } from '../util/units.ts';
import { printable } from './text.ts';
import { formatTable } from './tree.ts';

/** One entry of `jann jobs --json`. Times are in milliseconds since the epoch, and what does not apply is null. */
export interface JobView {
  readonly name: string;
  /** Its dynamic group, or its shared queue. */
  readonly group: string;
  readonly state: 'waiting' | 'running' | 'finished' | 'failed' | 'cancelled' | 'lost';
  /** Where its latest attempt ran. */
  readonly host: string | null;
  readonly attempts: number;
  readonly startedAt: number | null;
  readonly endedAt: number | null;
  readonly exitCode: number | null;
  /** How it failed, in words that follow its name. */
  readonly error: string | null;
}

export function formatJobs(jobs: readonly JobView[], now: number): string {
  const rows = jobs.map(({ name, group, state, host, attempts, startedAt, endedAt, error }) => {
    const time = startedAt === null ? '' : formatDuration(Math.max((endedAt ?? now) - startedAt, 0));
    return [name, group, state, host ?? '', String(attempts), time, error ?? ''].map(printable);
  });
  return formatTable([['JOB', 'GROUP', 'STATE', 'HOST', 'ATTEMPTS', 'TIME', 'OUTCOME'], ...rows]);
}
