import { attemptOnce, pause } from './attempt.ts';
import type { Check, ReadyProbe } from './probe.ts';

const DEFAULT_TIMEOUT_MS = 60_000;
/** However long the interval, an attempt is made this long before the time is up. */
const LAST_CHANCE_MS = 50;
const FIRST_NOTICE_MS = 2000;
const NEXT_NOTICE_MS = 10_000;

export interface Waiting {
  readonly probe: string;
  readonly lastError: string;
}

export type Readiness =
  | { readonly outcome: 'ready' }
  | ({ readonly outcome: 'cancelled' } & Waiting)
  | ({ readonly outcome: 'timed-out'; readonly timeout: number } & Waiting);

/** A tenth of the wait so far: polling never adds more than that to a start, and a slow starter is not hammered. */
function backoff(waited: number): number {
  return Math.min(Math.max(waited / 10, 3), 250);
}

/** Repeats `check` until it passes, its time is up or `cancel` fires. `onSlow` hears of a long wait now and then. */
export async function awaitReadiness(
  check: Check,
  {
    interval,
    attemptTimeout,
    timeout = DEFAULT_TIMEOUT_MS,
  }: Pick<ReadyProbe, 'interval' | 'attemptTimeout' | 'timeout'>,
  cancel: AbortSignal,
  onSlow: (waiting: Waiting) => void,
): Promise<Readiness> {
  const began = performance.now();
  const waiting = { probe: check.description, lastError: 'no answer yet' };
  const over = new AbortController();
  const giveUp = (): void => over.abort();
  const notice = (): void => {
    onSlow({ ...waiting });
    noticeTimer = setTimeout(notice, NEXT_NOTICE_MS);
  };
  let noticeTimer = setTimeout(notice, FIRST_NOTICE_MS);
  const deadline = setTimeout(giveUp, timeout);
  cancel.addEventListener('abort', giveUp);
  try {
    while (!over.signal.aborted && !cancel.aborted) {
      const failure = await attemptOnce(check, over.signal, attemptTimeout);
      if (failure === undefined) return { outcome: 'ready' };
      if (!over.signal.aborted) waiting.lastError = failure;
      const waited = performance.now() - began;
      const untilLastChance = timeout - LAST_CHANCE_MS - waited;
      const usual = interval ?? backoff(waited);
      const ms = check.passed ? Infinity : Math.min(usual, untilLastChance > 1 ? untilLastChance : usual);
      await pause(ms, over.signal, check.passed);
    }
    return cancel.aborted ? { outcome: 'cancelled', ...waiting } : { outcome: 'timed-out', timeout, ...waiting };
  } finally {
    clearTimeout(noticeTimer);
    clearTimeout(deadline);
    cancel.removeEventListener('abort', giveUp);
  }
}
