import { sleep } from './sleep.ts';

const LONGEST_REST_MS = 1000;

/**
 * Lets concurrent callers share one computation. Each gets a result that was begun after its call, so none is stale.
 * After a computation there is a rest as long as it took, so that callers cannot keep the process busy.
 */
export function coalesce<T>(compute: () => Promise<T>): () => Promise<T> {
  let previous: Promise<unknown> = Promise.resolve();
  let next: Promise<T> | undefined;
  let restUntil = 0;
  const run = async (): Promise<T> => {
    await previous;
    if (restUntil > performance.now()) await sleep(restUntil - performance.now());
    previous = (next as Promise<T>).catch(() => {});
    next = undefined;
    const began = performance.now();
    try {
      return await compute();
    } finally {
      restUntil = performance.now() + Math.min(performance.now() - began, LONGEST_REST_MS);
    }
  };
  return () => {
    next ??= run();
    return next;
  };
}
