import type { JobRef, JobStatus } from '../../../../queue/queue.ts';
import { sleep } from '../../../../util/sleep.ts';
import { isPassing, type QueueClient } from './client.ts';

/** New output sends no notification. */
const POLL_MS = 250;
const LONGEST_REST_MS = 1000;
const RETRY_MS = 500;

/** Follows all the jobs that a command waits for, with one look for them all. It outwaits an outage of the database. */
export class Follower {
  readonly #client: QueueClient;
  readonly #say: (text: string) => Promise<void>;
  readonly #jobs = new Map<string, JobRef>();
  readonly #seen = new Map<string, JobStatus | 'gone'>();
  #news = new AbortController();
  #looking: Promise<void> | undefined;
  #restMs = 0;
  #isTroubled = false;

  constructor(client: QueueClient, queue: string, say: (text: string) => Promise<void>) {
    this.#client = client;
    this.#say = say;
    client.queue.watch(queue, 'changes', () => this.#news.abort());
  }

  add(job: JobRef): void {
    this.#jobs.set(job.id, job);
    this.#news.abort();
  }

  /** What has been found of the job since the last call, if it has begun. */
  take({ id }: JobRef): JobStatus | 'gone' | undefined {
    const status = this.#seen.get(id);
    this.#seen.delete(id);
    return status;
  }

  /** Resolves after the next look, which all callers share. */
  look(): Promise<void> {
    this.#looking ??= this.#look().finally(() => {
      this.#looking = undefined;
    });
    return this.#looking;
  }

  async persist<T>(call: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        const answer = await call();
        this.#isTroubled = false;
        return answer;
      } catch (error) {
        if (!isPassing(error)) throw error;
        if (!this.#isTroubled) await this.#say(`${error.message}; still waiting`);
        this.#isTroubled = true;
        await sleep(RETRY_MS);
      }
    }
  }

  async #look(): Promise<void> {
    await sleep(this.#restMs);
    await sleep(POLL_MS, this.#news.signal);
    this.#news = new AbortController();
    const began = performance.now();
    const { begun, missing } = await this.persist(() => this.#client.queue.follow([...this.#jobs.values()]));
    // Following thousands of jobs must not keep the database busy.
    this.#restMs = Math.min((performance.now() - began) * 4, LONGEST_REST_MS);
    for (const status of begun) this.#seen.set(status.id, status);
    for (const id of missing) this.#seen.set(id, 'gone');
    for (const id of [...missing, ...begun.filter(({ result }) => result).map(({ id }) => id)]) this.#jobs.delete(id);
    await this.persist(() => this.#client.collectOrphans(begun));
  }
}
