import type { JobData, JobResult, Lane, OutputChunk } from './format.ts';

/*
 * What jann needs of a queue. Times are in milliseconds since the epoch, on the database's clock. A call that cannot be
 * answered rejects with a `StoreError` within a few seconds. It may have taken effect, and is safe to make again.
 */

export interface JobRef {
  readonly lane: Lane;
  readonly id: string;
}

export interface NewJob extends JobRef {
  readonly name: string;
  readonly data: JobData;
}

/** A job that a host has taken. Whoever shows its token may end that attempt, once. */
export interface Hold extends JobRef {
  readonly token: string;
  /** How many attempts have ended before this one. */
  readonly attempts: number;
  readonly isCancelled: boolean;
}

export interface TakenJob extends Hold {
  readonly name: string;
  readonly submittedAt: number;
  /** Not checked yet. */
  readonly data: unknown;
}

export interface ActiveJob extends Hold {
  readonly retry: number;
}

export interface WaitingLane {
  readonly lane: Lane;
  /** At most `MOST_COUNTED`. */
  readonly count: number;
  /** When its first job was submitted. */
  readonly since: number;
  /** That job's place in the order of all jobs. */
  readonly serial: number;
}

export const MOST_COUNTED = 1000;

/** One queue at one moment. */
export interface Survey {
  readonly now: number;
  /** The one that has waited longest is first. */
  readonly waiting: readonly WaitingLane[];
  readonly active: readonly ActiveJob[];
}

export interface JobStatus extends JobRef {
  readonly name: string;
  /** Set once it has ended for good. */
  readonly result: JobResult | undefined;
  readonly isActive: boolean;
  readonly isCancelled: boolean;
  /** That of its latest attempt. */
  readonly token: string | undefined;
  /** How many have ended. */
  readonly attempts: number;
  readonly retry: number;
  /** Why the attempt before the latest one failed. */
  readonly lastError: string | undefined;
  /** These two are on the clocks of the hosts. */
  readonly startedAt: number | null;
  readonly endedAt: number | null;
  /** How many chunks of output it has. */
  readonly chunks: number;
}

/** `jobs`: one was added, handed back or cancelled. `changes`: one has started or ended. */
export type Topic = 'jobs' | 'changes';

/** The part that a host uses. The calls that take a `Hold` do nothing once that attempt has ended. */
export interface WorkQueue {
  /** Makes or migrates the tables. Every call that writes does so too, and no other. */
  prepare(): Promise<void>;
  survey(queue: string): Promise<Survey>;
  /** Takes the first job of the lane. Each call needs a new token. */
  take(lane: Lane, token: string): Promise<TakenJob | undefined>;
  /** Puts it back at the front of its lane, as if it had not been taken. */
  handBack(hold: Hold): Promise<void>;
  /** The same, but the attempt counts. */
  retry(hold: Hold, error: string): Promise<void>;
  finish(hold: Hold, result: JobResult): Promise<void>;
  addOutput(job: JobRef, chunk: OutputChunk): Promise<void>;
  /** Deletes the history that is beyond its bounds. */
  trim(queue: string): Promise<void>;
  /** Calls `listener` soon after news of `queue`, until `close`. News may be missed, so look now and then as well. */
  watch(queue: string, topic: Topic, listener: () => void): void;
  close(): void;
}

export interface Queue extends WorkQueue {
  /** A job whose id is there already is not added again. */
  add(jobs: readonly NewJob[]): Promise<void>;
  /** Those that are active or have had an attempt, and the ids of those that are not there. */
  follow(jobs: readonly JobRef[]): Promise<{ readonly begun: JobStatus[]; readonly missing: string[] }>;
  /** Some of the chunks from number `from` on. Those that cannot be read are undefined. */
  output(job: JobRef, from: number): Promise<(OutputChunk | undefined)[]>;
  /** The jobs of all queues that wait or run, and the latest that have ended, in the order in which they came. */
  list(): Promise<JobStatus[]>;
  /** The jobs of all queues that have these names. */
  find(names: readonly string[]): Promise<JobStatus[]>;
  /** Ends those that wait, and asks the hosts of the others to stop them. */
  cancel(jobs: readonly JobRef[]): Promise<void>;
  /** By lane, for all queues. */
  countWaiting(): Promise<{ readonly lane: Lane; readonly count: number }[]>;
}
