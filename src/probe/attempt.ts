import type { Clock } from '../util/clock.ts';
import { plainReason } from '../util/errors.ts';
import type { Check } from './probe.ts';

const DEFAULT_ATTEMPT_TIMEOUT_MS = 5000;

/** Makes one attempt within its time limit. Resolves with the reason if it failed. */
export async function attemptOnce(
  check: Check,
  clock: Clock,
  abort: AbortSignal,
  limit: number = DEFAULT_ATTEMPT_TIMEOUT_MS,
): Promise<string | undefined> {
  const attempt = new AbortController();
  const cancel = (): void => attempt.abort();
  const cancelTimer = clock.after(limit, cancel);
  abort.addEventListener('abort', cancel);
  try {
    await check.attempt(attempt.signal);
    return undefined;
  } catch (error) {
    return attempt.signal.aborted ? `no answer within ${limit / 1000}s` : plainReason(error);
  } finally {
    cancelTimer();
    abort.removeEventListener('abort', cancel);
  }
}
