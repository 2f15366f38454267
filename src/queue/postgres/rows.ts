import { fromJson } from '../../util/json.ts';
import { readLane, readResult, readRetry } from '../format.ts';
import type { JobStatus, Survey } from '../queue.ts';

/* The rows of statements.ts. pg gives a bigint as text. Jobs in lanes that we cannot read are left out. */

export interface SurveyRow {
  readonly now: string;
  readonly waiting: [lane: string, since: number, serial: number, count: number][] | null;
  readonly active: [lane: string, id: string, token: string, attempts: number, retry: unknown, boolean][] | null;
}

export interface StatusRow {
  readonly queue: string;
  readonly id: string;
  readonly name: string;
  readonly state: string | null;
  readonly is_cancelled: boolean;
  readonly token: string | null;
  readonly attempts_made: number;
  readonly retry: unknown;
  readonly failed_reason: string | null;
  readonly result: string | null;
  readonly processed_at_ms: string | null;
  readonly finished_at_ms: string | null;
  readonly chunks: string | null;
}

export function toSurvey({ now, waiting, active }: SurveyRow): Survey {
  return {
    now: Number(now),
    waiting: (waiting ?? []).flatMap(([name, since, serial, count]) => {
      const lane = readLane(name);
      return lane ? { lane, since, serial, count } : [];
    }),
    active: (active ?? []).flatMap(([name, id, token, attempts, retry, isCancelled]) => {
      const lane = readLane(name);
      return lane ? { lane, id, token, attempts, retry: readRetry(retry), isCancelled } : [];
    }),
  };
}

export function toStatuses(rows: readonly StatusRow[]): JobStatus[] {
  return rows.flatMap((row) => {
    const lane = row.state === null ? undefined : readLane(row.queue);
    if (!lane) return [];
    const hasEnded = row.state === 'completed' || row.state === 'failed';
    return {
      lane,
      id: row.id,
      name: row.name,
      result: hasEnded ? readResult(fromJson(row.result ?? '')) : undefined,
      isActive: row.state === 'active',
      isCancelled: row.is_cancelled,
      token: row.token ?? undefined,
      attempts: row.attempts_made,
      retry: readRetry(row.retry),
      lastError: row.failed_reason ?? undefined,
      startedAt: row.processed_at_ms === null ? null : Number(row.processed_at_ms),
      endedAt: row.finished_at_ms === null ? null : Number(row.finished_at_ms),
      chunks: Number(row.chunks),
    };
  });
}
