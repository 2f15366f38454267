import type { Clock } from '../util/clock.ts';
import { sleep } from '../util/sleep.ts';
import { LONGEST_MS } from '../util/units.ts';
import { attemptOnce } from './attempt.ts';
import type { Check, ReadyProbe } from './probe.ts';

export const DEFAULT_TIMEOUT_MS = 60_000;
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

/** The pause between attempts is a tenth of the wait so far, so polling makes a start at most 10% slower. */
function backoff(waited: number): number {
  return Math.min(Math.max(waited / 10, 3), 250);
}

export const NO_ANSWER_YET = 'no answer yet';

export interface ReadinessListener {
  /** Called now and then during a long wait. */
  slow(waiting: Waiting): void;
  /** Called after each failed attempt. */
  failed?(reason: string): void;
}

export type ReadinessTiming = Pick<ReadyProbe, 'delay' | 'interval' | 'attemptTimeout' | 'timeout' | 'failures'>;

/** How long `check` has to pass, counted from the end of its delay. */
export function timeToPass(check: Check, { timeout }: ReadinessTiming): number {
  return timeout ?? Math.min(DEFAULT_TIMEOUT_MS + (check.minimumWait ?? 0), LONGEST_MS);
}

/** Repeats `check` until it passes, its time is up or `cancel` fires. Call it when the process has just started. */
export async function awaitReadiness(
  check: Check,
  clock: Clock,
  timing: ReadinessTiming,
  cancel: AbortSignal,
  listener: ReadinessListener,
): Promise<Readiness> {
  const { delay = 0, interval, attemptTimeout, failures } = timing;
  const timeout = timeToPass(check, timing);
  check.start?.(cancel);
  if (delay > 0) await sleep(delay, cancel, clock);

  const began = clock.now();
  const waiting = { probe: check.description, lastError: NO_ANSWER_YET };
  const over = new AbortController();
  const giveUp = (): void => over.abort();
  const notice = (): void => {
    listener.slow({ ...waiting });
    cancelNotice = clock.after(NEXT_NOTICE_MS, notice);
  };
  // A wait that the probe itself asks for is not slow.
  let cancelNotice = clock.after(Math.min(FIRST_NOTICE_MS + (check.minimumWait ?? 0), LONGEST_MS), notice);
  const cancelDeadline = clock.after(timeout, giveUp);
  cancel.addEventListener('abort', giveUp);
  try {
    for (let attempts = 1; !over.signal.aborted && !cancel.aborted; attempts++) {
      const failure = await attemptOnce(check, clock, over.signal, attemptTimeout);
      if (failure === undefined) return { outcome: 'ready' };
      if (over.signal.aborted) break;
      waiting.lastError = failure;
      listener.failed?.(failure);
      const waited = clock.now() - began;
      if (attempts === failures && !cancel.aborted)
        return { outcome: 'timed-out', timeout: Math.round(waited), ...waiting };
      const untilLastChance = timeout - LAST_CHANCE_MS - waited;
      const usual = interval ?? backoff(waited);
      if (check.passed) await untilPassed(check.passed, over.signal);
      else await sleep(untilLastChance > 1 ? Math.min(usual, untilLastChance) : usual, over.signal, clock);
    }
    const remark = check.remark?.();
    if (remark) waiting.lastError += `; ${remark}`;
    return cancel.aborted ? { outcome: 'cancelled', ...waiting } : { outcome: 'timed-out', timeout, ...waiting };
  } finally {
    cancelNotice();
    cancelDeadline();
    cancel.removeEventListener('abort', giveUp);
  }
}

function untilPassed(passed: Promise<void>, abort: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    abort.addEventListener('abort', () => resolve());
    void passed.then(resolve);
  });
}
