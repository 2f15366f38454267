import { attemptOnce, pause } from './attempt.ts';
import type { Check, LiveProbe } from './probe.ts';

export interface Miss {
  readonly reason: string;
  /** How many attempts in a row have failed, and how many may. */
  readonly count: number;
  readonly limit: number;
}

/** Repeats `check` until it has failed too often in a row, and resolves with that miss; or until `cancel`. */
export async function watchLiveness(
  check: Check,
  {
    interval = 10_000,
    failures: limit = 3,
    attemptTimeout,
  }: Pick<LiveProbe, 'interval' | 'failures' | 'attemptTimeout'>,
  cancel: AbortSignal,
  onMiss: (miss: Miss) => void,
): Promise<Miss | undefined> {
  for (let count = 0; ; ) {
    await pause(interval, cancel);
    const reason = cancel.aborted ? undefined : await attemptOnce(check, cancel, attemptTimeout);
    if (cancel.aborted) return undefined;
    count = reason === undefined ? 0 : count + 1;
    if (reason === undefined) continue;
    if (count >= limit) return { reason, count, limit };
    onMiss({ reason, count, limit });
  }
}
