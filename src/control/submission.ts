import type { Control } from '../supervisor/control.ts';
import type { SubmittedJob } from '../supervisor/pools/job-pool.ts';
import type { JobRequest } from '../supervisor/pools/job-request.ts';
import { RequestError } from '../supervisor/request-error.ts';
import type { EventStream } from '../supervisor/state/event-stream.ts';
import { HTTP_STATUS, type JobMessage } from './protocol.ts';
import type { Reply } from './reply.ts';

export interface Submission {
  readonly group: string;
  readonly jobs: readonly JobRequest[];
  readonly wait: boolean;
  /** The client's own name for it, by which `cancel` finds it. */
  readonly ticket?: string | undefined;
}

interface Progress {
  readonly ticket: string | undefined;
  /** How many of its jobs have yet to be submitted. */
  count: number;
  isCancelled: boolean;
  /** The job that waits for room. */
  queued: SubmittedJob | undefined;
  /** The jobs that have been admitted and are waited for, by name. */
  readonly running: Map<string, SubmittedJob>;
}

/** The submissions that are under way. */
export class Submissions {
  readonly #control: Control;
  readonly #events: EventStream;
  readonly #all = new Set<Progress>();

  constructor(control: Control, events: EventStream) {
    this.#control = control;
    this.#events = events;
  }

  /**
   * Submits the jobs one by one, each once the one before is admitted, and streams their progress to the client. If one
   * is refused, the rest are not submitted.
   */
  async serve(submission: Submission, reply: Reply<JobMessage>): Promise<void> {
    const { ticket, jobs } = submission;
    const progress: Progress = {
      ticket,
      count: jobs.length,
      isCancelled: false,
      queued: undefined,
      running: new Map(),
    };
    const unsubscribe = this.#events.subscribe(
      (event) => event.type === 'output' && progress.running.has(event.name) && reply.offerOutput(event),
    );
    this.#all.add(progress);
    reply.gone.addEventListener('abort', () => {
      // A job that is only queued goes with its client, so that it does not hold up other clients' jobs.
      progress.queued?.withdraw();
      this.#all.delete(progress);
      unsubscribe();
    });
    reply.begin(true);
    const forgetBacklog = this.#control.pool(submission.group).expect(progress);
    await this.#submitAll(submission, progress, reply).finally(forgetBacklog);
    await Promise.all([...progress.running.values()].map(({ outcome }) => outcome));
    reply.end();
  }

  /** Stops the jobs of the submissions with this ticket, and submits no more of them. */
  cancel(ticket: string): void {
    const chosen = [...this.#all].filter((progress) => progress.ticket === ticket);
    for (const progress of chosen) {
      progress.isCancelled = true;
      progress.queued?.cancel();
    }
    for (const { running } of chosen) for (const job of running.values()) job.cancel();
  }

  async #submitAll({ group, jobs, wait }: Submission, progress: Progress, reply: Reply<JobMessage>): Promise<void> {
    try {
      for (const request of jobs) {
        if (reply.gone.aborted || progress.isCancelled) return;
        progress.count--;
        const job = this.#control.pool(group).submit(request);
        const { name } = job;
        progress.queued = job;
        await job.admission.finally(() => {
          progress.queued = undefined;
        });
        reply.send({ type: 'admitted', name });
        if (!wait) continue;
        progress.running.set(name, job);
        void job.outcome.then(
          (result) => progress.running.delete(name) && reply.send({ type: 'done', name, ...result }),
        );
      }
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      reply.send({ type: 'refused', error: error.message, status: HTTP_STATUS[error.reason] });
    }
  }
}
