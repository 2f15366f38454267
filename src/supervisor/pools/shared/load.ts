let loading: Promise<typeof import('./worker.ts')> | undefined;

/** Loads the worker on first use, so that a pool without a queue loads no other file of this directory. */
export function loadQueueWorker(): Promise<typeof import('./worker.ts')> {
  loading ??= import('./worker.ts');
  return loading;
}
