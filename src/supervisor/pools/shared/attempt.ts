import { parseName } from '../../../manifest/schema/node.ts';
import {
  CANCELLED_RESULT,
  type JobData,
  type JobResult,
  jobResult,
  type Lane,
  readJob,
} from '../../../queue/format.ts';
import { runsAgain } from '../../../queue/orphans.ts';
import type { ActiveJob, TakenJob } from '../../../queue/queue.ts';
import { sleep } from '../../../util/sleep.ts';
import type { Node } from '../../node/node.ts';
import type { RunRecord } from '../../node/run-record.ts';
import { CANCELLED, causeIn, finalEnd, isRunning } from '../../node/state.ts';
import type { Link } from './link.ts';
import { OutputLog } from './output-log.ts';
import type { PoolAccess } from './pool-access.ts';
import type { HostSession } from './session.ts';

const FIRST_BACKOFF_MS = 250;
const LONGEST_BACKOFF_MS = 10_000;
const INVALID_JOB_EXIT_CODE = 126;

const LEASE_LOST = jobResult('lost', 'was lost: its host could not renew its lease, and stopped it');
const CUT_SHORT = jobResult('lost', 'was cut short by a stop of its host');

/** One run of one shared job on this host, from the reservation of its room until the queue has its result. */
export class Attempt {
  readonly lane: Lane;
  readonly session: HostSession;
  readonly token: string;
  /** On the database's clock. */
  submittedAt: number;
  node: Node | undefined;
  output: OutputLog | undefined;
  readonly #pool: PoolAccess;
  readonly #link: Link;
  /** Gives the room back. Once there is a node, its end does that. */
  #refund: (() => void) | undefined;
  #isCancelled = false;
  readonly #hurry = new AbortController();

  constructor(
    pool: PoolAccess,
    link: Link,
    session: HostSession,
    head: { lane: Lane; since: number },
    refund: () => void,
  ) {
    this.#pool = pool;
    this.#link = link;
    this.session = session;
    this.token = session.nextToken();
    this.lane = head.lane;
    this.submittedAt = head.since;
    this.#refund = refund;
  }

  get hasRoom(): boolean {
    return this.node ? this.node.state.is !== 'ended' : this.#refund !== undefined;
  }

  /** Runs the job that was taken with our token, if any. `starting` is called before it can have output. */
  async run(job: TakenJob | undefined, starting: (node: Node) => void): Promise<void> {
    if (!job) return this.#giveRoomBack();
    const data = readJob(job.data, this.lane);
    const isValid = typeof data !== 'string';
    this.#isCancelled ||= job.isCancelled;
    const mayStart = isValid && !this.#isCancelled && this.#pool.takesJobs() && this.session.lease.isFresh();
    const result = mayStart ? await this.#execute(job, data, starting) : this.#resultWithoutRun(data);
    this.#giveRoomBack();
    await this.output?.end();
    if (result) await this.#report({ ...job, retry: isValid ? data.retry : 0 }, result);
    else await this.#link.persist(() => this.#link.queue.handBack(job));
  }

  cancel(): void {
    if (this.#isCancelled) return;
    this.#isCancelled = true;
    this.stop();
  }

  /** Stops the job if it runs, and ends the pause before a retry. */
  stop(): void {
    const { node } = this;
    this.#hurry.abort();
    if (node) this.#post(() => finalEnd(node.state) ?? node.send({ type: 'stop', signal: 'SIGTERM', next: CANCELLED }));
  }

  kill(): void {
    this.#post(() => this.node?.escalate('SIGKILL'));
  }

  /** Resolves with nothing if the command was never started. */
  async #execute(job: TakenJob, data: JobData, starting: (node: Node) => void): Promise<JobResult | undefined> {
    const { command, timeout, wait } = data;
    const { memory, disk } = this.lane;
    const node = this.#pool.addShared({ command, timeout, memory, disk, name: validName(job.name) });
    this.#pool.room().grant(node, this.#refund as () => void);
    [this.node, this.submittedAt, this.#refund] = [node, job.submittedAt, undefined];
    if (wait) this.output = new OutputLog(this.#link, job);
    starting(node);
    const { scheduler } = this.#pool.context;
    scheduler.post(() => node.send({ type: 'start', start: { reason: 'submit' } }));
    const ended = (): { result: JobResult | undefined } | undefined =>
      node.state.is === 'ended' ? { result: this.#resultOf(node) } : undefined;
    return (await scheduler.until(node, ended)).result;
  }

  #resultOf(node: Node): JobResult | undefined {
    const { failure, spawned, readyAt } = node.record;
    if (finalEnd(node.state)?.type === 'done' || readyAt !== null) return jobResult('finished', null, 0);
    const own = ownFailure(node);
    if (own) return jobResult('failed', own.error, own.exitCode);
    const cancelled = { ...CANCELLED_RESULT, exitCode: (spawned && failure?.exitCode) || null };
    if (this.#isCancelled) return cancelled;
    if (!spawned) return undefined;
    if (!this.session.lease.isFresh()) return LEASE_LOST;
    // In a pool that runs on, it was stopped by name.
    return isRunning(this.#pool.node.state) ? cancelled : CUT_SHORT;
  }

  #resultWithoutRun(data: JobData | string): JobResult | undefined {
    if (this.#isCancelled) return CANCELLED_RESULT;
    return typeof data === 'string' ? jobResult('failed', data, INVALID_JOB_EXIT_CODE) : undefined;
  }

  /** Ends the job in the queue, or after a pause puts it back for another attempt. */
  async #report(job: ActiveJob, result: JobResult): Promise<void> {
    const { queue } = this.#link;
    // A process that could not be stopped would run beside the next attempt.
    if (!runsAgain(job, result) || this.node?.record.isAbandoned)
      return this.#link.persist(() => queue.finish(job, result));
    await sleep(Math.min(FIRST_BACKOFF_MS * 2 ** job.attempts, LONGEST_BACKOFF_MS), this.#hurry.signal);
    await this.#link.persist(() =>
      this.#isCancelled ? queue.finish(job, CANCELLED_RESULT) : queue.retry(job, result.error ?? ''),
    );
  }

  #giveRoomBack(): void {
    const refund = this.#refund;
    this.#refund = undefined;
    if (!refund) return;
    this.#post(refund);
    this.#pool.node.pool?.changed();
  }

  #post(change: () => void): void {
    this.#pool.context.scheduler.post(change);
  }
}

/** How it failed unasked. One that was skipped for a need of the pool has not failed: another host may run it. */
function ownFailure({ state, record }: Node): RunRecord['failure'] {
  if (record.firstStartedAt === null) return undefined;
  const cause = causeIn(finalEnd(state));
  if (cause) return { error: cause.predicate, exitCode: cause.exitCode };
  return record.asked ? undefined : record.failure;
}

function validName(name: string): string | undefined {
  try {
    return parseName(name);
  } catch {
    return undefined;
  }
}
