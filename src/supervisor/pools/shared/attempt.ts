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
import type { TakenJob } from '../../../queue/queue.ts';
import { sleep } from '../../../util/sleep.ts';
import type { Node } from '../../node/node.ts';
import { CANCELLED, finalEnd, isRunning } from '../../node/state.ts';
import type { Link } from './link.ts';
import { OutputLog } from './output-log.ts';
import type { HostSession } from './session.ts';
import type { Workplace } from './workplace.ts';

const FIRST_BACKOFF_MS = 250;
const LONGEST_BACKOFF_MS = 10_000;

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
  readonly #pool: Workplace;
  readonly #link: Link;
  /** Gives the room back. Once there is a node, its end does that. */
  #refund: (() => void) | undefined;
  #isCancelled = false;
  readonly #hurry = new AbortController();

  constructor(
    pool: Workplace,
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
    const data = job && readJob(job.data, this.lane);
    const mayStart =
      !job?.isCancelled && !this.#isCancelled && this.#pool.node.pool?.open && this.session.lease.isFresh();
    const ran = job && typeof data === 'object' && mayStart ? await this.#execute(job, data, starting) : undefined;
    this.#giveRoomBack();
    if (!job || data === undefined) return;
    const { queue } = this.#link;
    const active = { ...job, retry: typeof data === 'object' ? data.retry : 0 };
    const result = ran ?? this.#resultWithoutRun(job, data);
    await this.output?.end();
    // A process that could not be stopped would run beside the next attempt.
    const again = result && runsAgain(active, result) && !this.node?.record.isAbandoned;
    if (again) await sleep(Math.min(FIRST_BACKOFF_MS * 2 ** job.attempts, LONGEST_BACKOFF_MS), this.#hurry.signal);
    await this.#link.persist(() => {
      if (!result) return queue.handBack(job);
      if (!again) return queue.finish(job, result);
      return this.#isCancelled ? queue.finish(job, CANCELLED_RESULT) : queue.retry(job, result.error ?? '');
    });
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
    const ended = await scheduler.until(node, () => (node.state.is === 'ended' ? [this.#resultOf(node)] : undefined));
    return ended[0];
  }

  #resultOf({ state, record }: Node): JobResult | undefined {
    const { asked, failure, spawned, readyAt } = record;
    const end = finalEnd(state);
    if (end?.type === 'done' || readyAt !== null) return jobResult('finished', null, 0);
    const own =
      end && 'cause' in end ? { error: end.cause.predicate, exitCode: end.cause.exitCode } : !asked && failure;
    // A job that is skipped for a need of the pool may still run on another host.
    if (own && record.firstStartedAt !== null) return jobResult('failed', own.error, own.exitCode);
    const cancelled = jobResult('cancelled', 'was cancelled', (spawned && failure?.exitCode) || null);
    if (this.#isCancelled) return cancelled;
    if (!spawned) return undefined;
    if (!this.session.lease.isFresh()) return LEASE_LOST;
    return isRunning(this.#pool.node.state) ? cancelled : CUT_SHORT;
  }

  #resultWithoutRun({ isCancelled }: TakenJob, data: JobData | string): JobResult | undefined {
    if (isCancelled || this.#isCancelled) return CANCELLED_RESULT;
    return typeof data === 'string' ? jobResult('failed', data, 126) : undefined;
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

function validName(name: string): string | undefined {
  try {
    return parseName(name);
  } catch {
    return undefined;
  }
}
