import type { Control } from '../supervisor/control.ts';
import type { JobRequest } from '../supervisor/pools/job-pool.ts';
import { RequestError } from '../supervisor/request-error.ts';
import type { EventStream } from '../supervisor/state/event-stream.ts';
import { HTTP_STATUS, type JobMessage } from './protocol.ts';
import type { Reply } from './reply.ts';

export interface Submission {
  readonly group: string;
  readonly jobs: readonly JobRequest[];
  readonly wait: boolean;
}

/**
 * Submits the jobs one by one, each once the one before is admitted, and streams their progress to the client. If one
 * is refused, the rest are not submitted.
 */
export async function submitJobs(
  { group, jobs, wait }: Submission,
  control: Control,
  events: EventStream,
  reply: Reply<JobMessage>,
): Promise<void> {
  const running = new Map<string, Promise<void>>();
  // If the client disconnects, its queued job is cancelled, so that it does not hold up other clients' jobs.
  let withdraw = (): void => {};
  const unsubscribe = events.subscribe(
    (event) => event.type === 'output' && running.has(event.name) && reply.offerOutput(event),
  );
  reply.gone.addEventListener('abort', () => {
    withdraw();
    unsubscribe();
  });

  reply.begin(true);
  try {
    for (const request of jobs) {
      if (reply.gone.aborted) break;
      const job = control.pool(group).submit(request);
      const { name } = job;
      withdraw = job.withdraw;
      await job.admission.finally(() => {
        withdraw = () => {};
      });
      reply.send({ type: 'admitted', name });
      if (!wait) continue;
      running.set(
        name,
        job.outcome.then((result) => void (running.delete(name) && reply.send({ type: 'done', name, ...result }))),
      );
    }
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    reply.send({ type: 'refused', error: error.message, status: HTTP_STATUS[error.reason] });
  }
  await Promise.all(running.values());
  reply.end();
}
