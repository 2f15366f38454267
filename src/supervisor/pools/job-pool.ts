import { hostname } from 'node:os';
import { Ledger, type Resources } from '../../group/ledger.ts';
import { LIMITS } from '../../manifest/limits.ts';
import type { DynamicNode } from '../../manifest/manifest.ts';
import type { Lease } from '../../runner/lease.ts';
import { toError } from '../../util/errors.ts';
import type { SupervisorContext } from '../context.ts';
import type { Advertisement } from '../node/claims.ts';
import { type Node, type Pool, selfAndAncestors } from '../node/node.ts';
import { CANCELLED, causeIn, finalEnd, hasRun, isRunning } from '../node/state.ts';
import { hasUnmetNeed, obstacleTo } from '../order/start-order.ts';
import { type Cause, causeOf, describe } from '../outcome/cause.ts';
import { type Outcome, outcomeOfStart } from '../outcome/request-outcome.ts';
import { RequestError } from '../request-error.ts';
import { stateName } from '../state/status.ts';
import { Admission, resourcesOf } from './admission.ts';
import { advertise, type PoolReport, poolReport } from './capacity.ts';
import type { JobRequest } from './job-request.ts';
import { limitsOf, measurePool } from './measure.ts';
import { loadQueueWorker } from './shared/load.ts';
import type { PoolAccess } from './shared/pool-access.ts';
import type { QueueWorker } from './shared/worker.ts';
import { SubmittedJobs } from './submitted-jobs.ts';

export interface SubmittedJob {
  readonly name: string;
  /** Resolves once the job has been admitted. Rejects with a `RequestError` if it never is. */
  readonly admission: Promise<void>;
  /** Resolves once it has ended, and all its output has been delivered. */
  readonly outcome: Promise<Outcome>;
  /** Takes it out of the queue, if it is still there. */
  withdraw(): void;
  /** Withdraws it, or stops it if it has started. */
  cancel(): void;
}

/** A manifest's dynamic group: room for its own members, and for the jobs that are submitted to it. */
export class JobPool implements Pool {
  readonly #node: Node;
  readonly #context: SupervisorContext;
  readonly #jobs: SubmittedJobs;
  readonly #watchers = new Set<() => void>();
  readonly #backlogs = new Set<{ readonly count: number }>();
  #admission: Admission | undefined;
  #worker: QueueWorker | undefined;
  #closed = false;
  #failures: { count: number; readonly first: Cause } | undefined;
  /** Submitted jobs that have not been admitted yet. */
  #waiting = 0;

  constructor(node: Node, context: SupervisorContext) {
    this.#node = node;
    this.#context = context;
    this.#jobs = new SubmittedJobs(node, context);
  }

  get #plan(): DynamicNode {
    return this.#node.plan as DynamicNode;
  }

  get open(): boolean {
    return isRunning(this.#node.state) && !this.#closed;
  }

  get isDrained(): boolean {
    return this.#closed && this.#plan.queue !== undefined;
  }

  get owesResults(): boolean {
    return this.#worker?.hasAttempts === true;
  }

  /** Whatever the jobs' own codes were, the pool's is 1. */
  get failure(): Cause | undefined {
    if (!this.#failures) return undefined;
    const { count, first } = this.#failures;
    const jobs = count === 1 ? 'a failed job' : `${count} failed jobs, the first of them`;
    return { ...causeOf(this.#plan.name, `had ${jobs}: ${describe(first)}`, 1), culprit: first.culprit };
  }

  readonly advertisement: Advertisement = {
    value: async () => advertise(await this.report(), this.#worker?.describe()),
    watchValue: (changed) => {
      this.#watchers.add(changed);
      return () => this.#watchers.delete(changed);
    },
  };

  resize(): void {
    const { boundary, host } = this.#context;
    boundary.attempt(`measure the limits of ${this.#plan.name}`, () =>
      this.#admission?.resize(limitsOf(this.#plan, host)),
    );
    this.changed();
  }

  begin(): void {
    this.#closed = this.#plan.close === true;
    this.#admission = this.#failures = this.#worker = undefined;
  }

  joinQueue(): Promise<() => Promise<void>> | undefined {
    const { queue } = this.#plan;
    const access: PoolAccess = {
      node: this.#node,
      context: this.#context,
      takesJobs: () => this.open && !this.#node.isHeld && !hasUnmetNeed(this.#node, this.#context.nodes),
      room: () => this.#room(),
      addShared: (request) => this.#jobs.addShared(request),
      report: () => this.report(),
      watch: this.advertisement.watchValue,
    };
    return (
      queue &&
      loadQueueWorker().then(async ({ QueueWorker }) => {
        const worker = await QueueWorker.start(access, queue);
        this.#worker = worker;
        return () => worker.leave();
      })
    );
  }

  leaseOf(job: Node): Lease | undefined {
    return this.#worker?.leaseOf(job);
  }

  admit(job: Node): boolean {
    const objection = this.#objectionTo(job.name, resourcesOf(job));
    if (objection) {
      this.#context.warn(`in ${this.#plan.name}, ${objection}`);
      job.send({ type: 'skip', end: { type: 'failed', cause: causeOf(job.name, 'can never fit', 1) } });
      return false;
    }
    const admitted = this.#room().admit(job);
    if (admitted) this.changed();
    else this.#watchNeedsOf(job);
    return admitted;
  }

  release(job: Node): void {
    if (this.#admission?.release(job)) this.changed();
  }

  noteFailure(cause: Cause): void {
    this.#failures ??= { count: 0, first: cause };
    this.#failures.count++;
  }

  /** The first failed job is kept beyond the limit, since the summary of the run quotes it. */
  noteEnded(job: Node): void {
    if (!job.submitted) return;
    // One that was withdrawn, or that goes back to its shared queue, has no outcome to show.
    const hasOutcome = job.record.firstStartedAt !== null || (causeIn(finalEnd(job.state)) && !this.leaseOf(job));
    if (hasOutcome) this.#jobs.remember(job, this.#failures?.first.culprit);
    else this.#context.nodes.remove(job);
  }

  changed(): void {
    for (const watcher of this.#watchers) watcher();
  }

  submit(request: JobRequest): SubmittedJob {
    const { nodes, scheduler } = this.#context;
    const group = this.#plan.name;
    this.#checkOpen();
    if (this.#waiting >= LIMITS.members)
      throw new RequestError('conflict', `${group} already has ${LIMITS.members} jobs waiting`);
    const name = request.name ?? this.#jobs.nextName();
    if (this.#jobs.isTaken(name)) throw new RequestError('conflict', `there is already a member named ${name}`);
    const objection = this.#objectionTo(name, request);
    if (objection) throw new RequestError('invalid', objection);
    const obstacle = obstacleTo(this.#node, nodes);
    if (obstacle) throw new RequestError('conflict', `${group} cannot run a job: ${obstacle}`);

    const job = this.#jobs.add(name, request);
    scheduler.post(() => {
      for (const around of selfAndAncestors(this.#node)) around.withdrawExcuse();
      job.send({ type: 'start', start: { reason: 'submit' } });
    });
    const cancel = (): void =>
      scheduler.post(() => finalEnd(job.state) ?? job.send({ type: 'stop', signal: 'SIGTERM', next: CANCELLED }));
    const withdraw = (): void => void (job.state.is === 'waiting' && cancel());
    const outcome = scheduler
      .until(job, () => (job.state.is === 'ended' ? outcomeOfStart(job, this.#context) : undefined))
      .catch((error: unknown) => ({
        exitCode: 1,
        message: `cannot tell how ${name} ended: ${toError(error).message}`,
      }));
    return { name, admission: this.#admissionOf(job), outcome, withdraw, cancel };
  }

  /** Counts jobs that a client is about to submit as queued, until the returned function is called. */
  expect(backlog: { readonly count: number }): () => void {
    this.#backlogs.add(backlog);
    return () => void (this.#backlogs.delete(backlog) && backlog.count > 0 && this.changed());
  }

  close(): void {
    if (stateName(this.#node) === 'finished') return;
    if (!hasRun(this.#node.state) || this.#node.state.is === 'launching') this.#checkOpen();
    this.#context.scheduler.post(() => {
      this.#closed = true;
      this.#context.scheduler.changed(this.#node, false);
      this.changed();
    });
  }

  /** It never fails, and changes nothing: the limits are fixed by the first job, not by whoever looks first. */
  async report(): Promise<PoolReport> {
    const { limits, used, fileSystem } = await measurePool(this.#node, this.#plan, this.#context);
    const { queued: known = 0, ledger = new Ledger(limits()) } = this.#admission ?? {};
    const queued = [...this.#backlogs].reduce((sum, { count }) => sum + count, known);
    return poolReport(
      { name: this.#plan.name, host: hostname(), open: this.open, queued, fileSystem },
      ledger.capacity,
      used,
    );
  }

  /**
   * Has a queued job reviewed when something that it needs goes down. For the needs of the pool only the first job is
   * watched, which keeps a long queue cheap: when that one leaves the queue, the next is reviewed.
   */
  #watchNeedsOf(job: Node): void {
    const { nodes, scheduler } = this.#context;
    if (this.#room().first === job) scheduler.reviewAfter(job, this.#node);
    for (const { name } of nodes.graph.startsAfter(job.name)) {
      const needed = nodes.get(name);
      if (needed) scheduler.reviewAfter(job, needed);
    }
  }

  async #admissionOf(job: Node): Promise<void> {
    this.#waiting++;
    await this.#context.scheduler.until(job, () => (job.state.is === 'waiting' ? undefined : true));
    this.#waiting--;
    if (job.record.firstStartedAt !== null) return;
    const { state } = job;
    if (state.is === 'ended' && 'cause' in state.end) throw new RequestError('conflict', describe(state.end.cause));
    const why = isRunning(this.#node.state)
      ? `${job.name} was removed before it started`
      : `${this.#plan.name} stopped before the job was admitted`;
    throw new RequestError('conflict', why);
  }

  /** The pool's queue and limits. They are set up on first use, since an earlier task may make the directory to measure. */
  #room(): Admission {
    const { host, scheduler } = this.#context;
    this.#admission ??= new Admission(new Ledger(limitsOf(this.#plan, host)), (job) => scheduler.review(job));
    return this.#admission;
  }

  #objectionTo(name: string, resources: Resources): string | undefined {
    try {
      return this.#room().ledger.objection(name, resources)?.message;
    } catch (error) {
      return `there is no telling whether ${name} fits: ${toError(error).message}`;
    }
  }

  #checkOpen(): void {
    if (this.open) return;
    const { name } = this.#plan;
    const state = stateName(this.#node);
    if (state === 'stopped') throw new RequestError('conflict', `${name} is stopped; \`jann restart\` opens it again`);
    const isEarly = state === 'pending' || state === 'waiting' || this.#node.state.is === 'launching';
    throw new RequestError(
      'conflict',
      `${name} ${isEarly ? 'has not started yet' : 'is closed, and takes no more jobs'}`,
    );
  }
}
