import { type Clock, systemClock } from './clock.ts';

/** Waits for `ms`, or until `abort` fires. Resolves with whether the whole time passed. */
export function sleep(ms: number, abort?: AbortSignal, clock: Clock = systemClock): Promise<boolean> {
  if (abort?.aborted) return Promise.resolve(false);
  return new Promise((resolve) => {
    const finish = (): void => {
      cancel();
      abort?.removeEventListener('abort', finish);
      resolve(!abort?.aborted);
    };
    const cancel = clock.after(Math.max(ms, 0), finish);
    abort?.addEventListener('abort', finish);
  });
}
