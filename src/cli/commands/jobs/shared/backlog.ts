import { isPostgresUrl } from '../../../../lock/schemes.ts';
import { couldRun } from '../../../../queue/hosts.ts';
import { toError } from '../../../../util/errors.ts';
import { say } from '../../../print.ts';
import type { StoreFlags } from '../../../target/open-store.ts';
import { QueueClient } from './client.ts';

/** One entry of `queues` in `jann capacity --json`. */
export interface Backlog {
  readonly name: string;
  /** How many pools take jobs from it. */
  readonly hosts: number;
  readonly waiting: number;
  /** How many of those that wait no live host could take, even if it were idle. */
  readonly unplaceable: number;
}

/** The shared queues at `url` that have a host, or a job that waits. A user who may read only the locks gets a warning. */
export async function backlogsAt(url: string, flags: StoreFlags): Promise<Backlog[]> {
  if (!isPostgresUrl(url)) return [];
  const client = await QueueClient.open(url, flags, 'read');
  try {
    const [hosts, lanes] = await Promise.all([client.hosts(), client.queue.countWaiting()]);
    const names = new Set([...hosts.map(({ queue }) => queue), ...lanes.map(({ lane }) => lane.queue)]);
    const total = (some: typeof lanes): number => some.reduce((sum, { count }) => sum + count, 0);
    return [...names].sort().map((name) => {
      const own = lanes.filter(({ lane }) => lane.queue === name);
      return {
        name,
        hosts: hosts.filter(({ queue, open }) => open && queue === name).length,
        waiting: total(own),
        unplaceable: total(own.filter(({ lane }) => !hosts.some((host) => couldRun(host, lane)))),
      };
    });
  } catch (error) {
    await say(`warning: the jobs in shared queues are not counted: ${toError(error).message}`);
    return [];
  } finally {
    await client.close();
  }
}
