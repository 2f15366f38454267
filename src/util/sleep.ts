import { type Clock, systemClock } from './clock.ts';

/** Waits for `work`, which must not reject. After `ms` it calls `onTimeout`, and waits no longer. */
export function waitAtMost(work: Promise<unknown>, ms: number, clock: Clock, onTimeout?: () => void): Promise<void> {
  return new Promise((resolve) => {
    const cancel = clock.after(ms, () => {
      onTimeout?.();
      resolve();
    });
    void work.then(cancel).then(resolve);
  });
}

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
