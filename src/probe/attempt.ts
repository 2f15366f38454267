import { plainReason } from '../util/errors.ts';
import type { Check } from './probe.ts';

const DEFAULT_ATTEMPT_TIMEOUT_MS = 5000;

/** Makes one attempt within its time limit. Resolves with the reason if it failed. */
export async function attemptOnce(
  check: Check,
  abort: AbortSignal,
  limit: number = DEFAULT_ATTEMPT_TIMEOUT_MS,
): Promise<string | undefined> {
  const attempt = new AbortController();
  const cancel = (): void => attempt.abort();
  const timer = setTimeout(cancel, limit);
  abort.addEventListener('abort', cancel);
  try {
    await check.attempt(attempt.signal);
    return undefined;
  } catch (error) {
    return attempt.signal.aborted ? `no answer within ${limit / 1000}s` : plainReason(error);
  } finally {
    clearTimeout(timer);
    abort.removeEventListener('abort', cancel);
  }
}

/** Waits between attempts: for `ms` if it is finite, and no longer than until `abort` or `early`. */
export function pause(ms: number, abort: AbortSignal, early?: Promise<void>): Promise<void> {
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      abort.removeEventListener('abort', finish);
      resolve();
    };
    const timer = Number.isFinite(ms) ? setTimeout(finish, ms) : undefined;
    abort.addEventListener('abort', finish);
    void early?.then(finish);
    if (abort.aborted) finish();
  });
}
