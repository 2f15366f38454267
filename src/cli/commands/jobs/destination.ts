import type { JobMessage, SkippedMessage } from '../../../control/protocol.ts';
import type { JobRequest } from '../../../supervisor/pools/job-request.ts';

/** A `notice` is something to tell the user. */
export type DestinationMessage = JobMessage | SkippedMessage | { readonly type: 'notice'; readonly text: string };

/** Where `jann submit` sends its jobs. */
export interface JobDestination {
  /** Says `admitted` for each job in turn, or `refused` for the rest. With `--wait`, it goes on until they are `done`. */
  submit(jobs: readonly JobRequest[]): AsyncIterable<DestinationMessage>;
  /**
   * Withdraws the jobs that are being submitted, and stops those that are waited for. `running` are known to be so. Their
   * streams then end. It is called again until they have, since a submission may still have been on its way.
   */
  cancel(running: readonly string[]): Promise<void>;
}
