import type { Clock } from '../util/clock.ts';
import { sleep } from '../util/sleep.ts';
import { attemptOnce } from './attempt.ts';
import type { Check, LiveProbe } from './probe.ts';

export interface Miss {
  readonly reason: string;
  /** How many attempts in a row have failed, and how many may. */
  readonly count: number;
  readonly limit: number;
}

/** Repeats `check` until it has failed too often in a row, and resolves with the last miss. `cancel` ends it early. */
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
): Promise<Miss | undefined> {
  for (let count = 0, pause = delay; ; pause = interval) {
    await sleep(pause, cancel, clock);
    const reason = cancel.aborted ? undefined : await attemptOnce(check, clock, cancel, attemptTimeout);
    if (cancel.aborted) return undefined;
    count = reason === undefined ? 0 : count + 1;
    if (reason === undefined) continue;
    if (count >= limit) return { reason, count, limit };
    onMiss({ reason, count, limit });
  }
}
