import { randomUUID } from 'node:crypto';
import { CALL_TIMEOUT_MS, InvalidClaimError, type LockStore, withinTime } from '../lock/store.ts';
import { CANCELLED_RESULT, type JobResult, jobResult } from './format.ts';
import { liveHosts, sessionOf } from './hosts.ts';
import type { ActiveJob, WorkQueue } from './queue.ts';

/** Just under the second between two looks of an idle host, so that each of those counts. */
const COLLECT_EVERY_MS = 900;
/** After an outage, a host that lives has this long to write its own results before its jobs count as orphans. */
const GRACE_MS = 2000;
/** A longer pause between two looks may have been such an outage. */
const LONGEST_GAP_MS = 3000;

export const HOST_GONE: JobResult = jobResult('lost', 'was lost: its host died, or could not reach the database');

/** Whether a job whose attempt has ended with `result` gets another. */
export function runsAgain({ attempts, retry, isCancelled }: ActiveJob, { state }: JobResult): boolean {
  return (state === 'failed' || state === 'lost') && attempts < retry && !isCancelled;
}

/**
 * Ends the attempts of hosts that have gone. BullMQ's own check for stalled jobs is not used, because it compares the
 * clocks of two hosts. The proof here is to win the key of the host's session: the lock store allows that only after
 * we have seen it go unrenewed for its TTL, and by then the host's guardian has killed what ran under it.
 */
export class OrphanCollector {
  readonly #queue: WorkQueue;
  readonly #store: LockStore;
  /** By session: since when it has been missing. */
  #missing = new Map<string, number>();
  #beganAt = -Infinity;
  #lookedAt = -Infinity;

  constructor(queue: WorkQueue, store: LockStore) {
    this.#queue = queue;
    this.#store = store;
  }

  /** Call it once a second or more often, with the jobs that were just found active on other hosts. */
  async collect(jobs: readonly ActiveJob[]): Promise<void> {
    if (jobs.length === 0 || performance.now() - this.#beganAt < COLLECT_EVERY_MS) return;
    this.#beganAt = performance.now();
    const live = new Set((await liveHosts(this.#store)).map(({ session }) => session));
    const now = performance.now();
    const sessions = jobs.map(({ token }) => sessionOf(token)).filter((session) => !live.has(session));
    if (now - this.#lookedAt > LONGEST_GAP_MS) this.#missing.clear();
    this.#missing = new Map(sessions.map((session) => [session, this.#missing.get(session) ?? now]));
    for (const [session, since] of this.#missing) {
      if (now - since < GRACE_MS || !(await this.#isOver(session))) continue;
      for (const job of jobs) if (sessionOf(job.token) === session) await this.#end(job);
    }
    this.#lookedAt = performance.now();
  }

  #end(job: ActiveJob): Promise<void> {
    if (runsAgain(job, HOST_GONE)) return this.#queue.retry(job, HOST_GONE.error ?? '');
    return this.#queue.finish(job, job.isCancelled ? CANCELLED_RESULT : HOST_GONE);
  }

  /** No host claims a key twice, so a session that is over stays so. */
  async #isOver(key: string): Promise<boolean> {
    const store = this.#store;
    const claim = { key, owner: randomUUID(), value: '', type: 'lock' } as const;
    try {
      if (!(await withinTime(store, CALL_TIMEOUT_MS, (abort) => store.lock(claim, 1, abort)))) return false;
    } catch (error) {
      // No host can have had such a key.
      if (error instanceof InvalidClaimError) return true;
      throw error;
    }
    await withinTime(store, CALL_TIMEOUT_MS, (abort) => store.release(key, claim.owner, abort));
    return true;
  }
}
