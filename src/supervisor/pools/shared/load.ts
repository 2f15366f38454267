let loading: Promise<typeof import('./worker.ts')> | undefined;

/** A pool without a queue loads none of this directory. */
export function loadQueueWorker(): Promise<typeof import('./worker.ts')> {
  loading ??= import('./worker.ts');
  return loading;
}
