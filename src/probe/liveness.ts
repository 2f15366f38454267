import { LeaseLapsedError } from '../os/spawn/run-briefly.ts';
import type { Clock } from '../util/clock.ts';
import { isShortage } from '../util/shortage.ts';
import { sleep } from '../util/sleep.ts';
import { attemptOnce } from './attempt.ts';
import type { Check, LiveProbe } from './probe.ts';

export interface Miss {
  readonly reason: string;
  /** How many attempts in a row have failed, and how many may. */
  readonly count: number;
  readonly limit: number;
}

/**
 * Repeats `check` until it has failed too often in a row, and resolves with the last miss. `cancel` ends it early.
 * An attempt that we lack the descriptors, processes, memory or lease for says nothing of the service, and is not
 * counted. `onShortage` is called with the first of those in a row.
 */
export async function watchLiveness(
  check: Check,
  clock: Clock,
  {
    interval = 10_000,
    delay = interval,
    failures: limit = 3,
    attemptTimeout,
  }: Pick<LiveProbe, 'interval' | 'delay' | 'failures' | 'attemptTimeout'>,
  cancel: AbortSignal,
  onMiss: (miss: Miss) => void,
  onShortage?: (reason: string) => void,
): Promise<Miss | undefined> {
  let shortages = 0;
  const attempt: Check['attempt'] = async (abort) => {
    const before = shortages;
    shortages = 0;
    await check.attempt(abort).catch((error) => {
      if (isShortage(error) || error instanceof LeaseLapsedError) shortages = before + 1;
      throw error;
    });
  };
  for (let count = 0, pause = delay; ; pause = interval) {
    await sleep(pause, cancel, clock);
    const reason = cancel.aborted ? undefined : await attemptOnce({ ...check, attempt }, clock, cancel, attemptTimeout);
    if (cancel.aborted) return undefined;
    if (reason !== undefined && shortages === 1) onShortage?.(reason);
    if (shortages > 0) continue;
    count = reason === undefined ? 0 : count + 1;
    if (reason === undefined) continue;
    if (count >= limit) return { reason, count, limit };
    onMiss({ reason, count, limit });
  }
}
