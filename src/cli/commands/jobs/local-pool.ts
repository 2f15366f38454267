import type { ControlClient } from '../../../control/client.ts';
import type { JobDestination } from './destination.ts';

/** A dynamic group of a running tree. */
export async function localPool(client: ControlClient, group: string, wait: boolean): Promise<JobDestination> {
  const left = new AbortController();
  const ticket = wait && !(await client.isRelease010()) ? `${process.pid}-${Math.random()}` : undefined;
  return {
    submit: (jobs) => client.stream('POST /submit', { group, jobs, wait, ticket }, left.signal),
    async cancel(running) {
      if (ticket !== undefined) return client.call('POST /cancel', { ticket });
      // Leaving withdraws what is queued.
      left.abort();
      await Promise.allSettled(running.map((name) => client.call('POST /stop', { name })));
    },
  };
}
