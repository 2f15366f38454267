import type { StoreOptions } from '../lock/open-store.ts';
import { isPostgresUrl } from '../lock/schemes.ts';
import { StoreError } from '../lock/store.ts';
import { missingPackage } from '../util/optional-package.ts';
import type { Queue } from './queue.ts';

/** The queues at `url`. It connects on first use. One that is only read does not load BullMQ. */
export async function openQueue(url: string, options: StoreOptions, use: 'read' | 'write' = 'write'): Promise<Queue> {
  if (!isPostgresUrl(url))
    throw new StoreError('a shared queue needs PostgreSQL: its URL must begin with postgres://', true);
  try {
    const { PostgresQueue, loadBullMq } = await import('./postgres/postgres-queue.ts');
    if (use === 'write') await loadBullMq();
    return new PostgresQueue(url, options);
  } catch (error) {
    const missing = missingPackage(error);
    throw missing ? new StoreError(`cannot open the shared queue: ${missing}`, true) : error;
  }
}

/** Loads the packages that a queue needs, and opens nothing. */
export async function loadQueueDriver(): Promise<void> {
  await (await import('./postgres/postgres-queue.ts')).loadBullMq();
}
