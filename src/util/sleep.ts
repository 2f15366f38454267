/** Waits for `ms`, or until `abort` fires. Resolves with whether the whole time passed. */
export function sleep(ms: number, abort?: AbortSignal): Promise<boolean> {
  if (abort?.aborted) return Promise.resolve(false);
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      abort?.removeEventListener('abort', finish);
      resolve(!abort?.aborted);
    };
    const timer = setTimeout(finish, Math.max(ms, 0));
    abort?.addEventListener('abort', finish);
  });
}
