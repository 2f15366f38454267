import { openStore } from '../../../../lock/open-store.ts';
import { type LockStore, StoreError } from '../../../../lock/store.ts';
import { liveHosts, type QueueHost } from '../../../../queue/hosts.ts';
import { openQueue } from '../../../../queue/open.ts';
import { OrphanCollector } from '../../../../queue/orphans.ts';
import type { JobStatus, Queue } from '../../../../queue/queue.ts';
import { toError } from '../../../../util/errors.ts';
import { CliError } from '../../../errors.ts';
import { type StoreFlags, storeOptionsOf } from '../../../target/open-store.ts';

/** A command's connection to the shared queues of one database, and to the hosts' sessions there. */
export class QueueClient {
  readonly queue: Queue;
  readonly #store: LockStore;
  readonly #orphans: OrphanCollector;

  /** A URL that cannot be used counts as bad input. */
  static async open(url: string, flags: StoreFlags, use: 'read' | 'write'): Promise<QueueClient> {
    const options = storeOptionsOf(flags);
    try {
      return new QueueClient(await openQueue(url, options, use), await openStore(url, options));
    } catch (error) {
      throw new CliError(toError(error).message);
    }
  }

  private constructor(queue: Queue, store: LockStore) {
    this.queue = queue;
    this.#store = store;
    this.#orphans = new OrphanCollector(queue, store);
  }

  hosts(): Promise<QueueHost[]> {
    return liveHosts(this.#store);
  }

  /** Hosts do this too, but the last of them may be the one that has died. Call it while waiting for `jobs`. */
  collectOrphans(jobs: readonly JobStatus[]): Promise<void> {
    return this.#orphans.collect(jobs.flatMap((job) => (job.isActive ? { ...job, token: job.token ?? '' } : [])));
  }

  close(): Promise<void> {
    this.queue.close();
    return this.#store.close();
  }
}

/** Whether an error may pass, as when the database is restarting. */
export function isPassing(error: unknown): error is StoreError {
  return error instanceof StoreError && !error.permanent;
}
