import type { Dimension } from '../../../group/ledger.ts';
import type { DynamicNode } from '../../../manifest/manifest.ts';
import { type Amounts, type QueueHost, UNLIMITED } from '../../../queue/hosts.ts';
import { sleep } from '../../../util/sleep.ts';
import type { SupervisorEvent } from '../../events.ts';
import type { Node } from '../../node/node.ts';
import { Attempt } from './attempt.ts';
import { type Link, RETRY_MS } from './link.ts';
import { chooseLane, type HostLoad, minus, NOTHING, needOf, plus } from './placement.ts';
import type { PoolAccess } from './pool-access.ts';
import { PATIENCE_MS, QueueView } from './queue-view.ts';
import type { HostSession } from './session.ts';

/** A look at the queue that no notification has asked for. */
const POLL_MS = 1000;
/** A busy host takes jobs on the strength of one look for this long. */
const FRESH_MS = 100;
/** Between two looks, however many notifications come. */
const SHORTEST_PAUSE_MS = 5;
/** How many requests for a job may be under way at once. */
const MOST_TAKES = 4;

/** Takes jobs from a queue while the pool has room for them, and keeps track of their attempts. */
export class Intake {
  /** With a promise for the end of each. */
  readonly attempts: Map<Attempt, Promise<void>> = new Map();
  readonly #pool: PoolAccess;
  readonly #link: Link;
  readonly #queue: string;
  readonly #sessionPrefix: string;
  readonly #view: QueueView;
  readonly #byName = new Map<string, Attempt>();
  #hasNews = true;
  #takes = 0;
  /** Set while a job may be ours without our knowing, because the answer to a take was lost. */
  #mayHoldUnknownJob = false;
  #wake: (() => void) | undefined;

  constructor(pool: PoolAccess, link: Link, queue: string, sessionPrefix: string) {
    this.#pool = pool;
    this.#link = link;
    this.#queue = queue;
    this.#sessionPrefix = sessionPrefix;
    this.#view = new QueueView(link, queue, (key) => key.startsWith(sessionPrefix));
    link.queue.watch(queue, 'jobs', () => {
      this.#hasNews = true;
      this.#wake?.();
    });
  }

  attemptOf(job: Node): Attempt | undefined {
    const attempt = this.#byName.get(job.name);
    return attempt?.node === job ? attempt : undefined;
  }

  readonly captureOutput = (event: SupervisorEvent): void => {
    if (event.type !== 'output') return;
    const attempt = this.#byName.get(event.name);
    // Once it has ended, a local job may have its name.
    if (attempt?.hasRoom) attempt.output?.add(event);
  };

  /** This host, as it tells the others. It throws if the pool's limits cannot be measured. */
  describe(session: string, open: boolean): QueueHost {
    const { used: _, ...host } = this.#load(session, open);
    return host;
  }

  /** Works under `session` until `over` fires. */
  async work(session: HostSession, over: AbortSignal): Promise<void> {
    const view = this.#view;
    const unwatch = this.#pool.watch(() => this.#wake?.());
    let isDeferring = false;
    while (!over.aborted) {
      try {
        const age = performance.now() - view.seenAt;
        const hasWork = view.waiting.some(({ count }) => count > 0) && this.#wantsJob();
        if (this.#hasNews || age >= (hasWork ? FRESH_MS : POLL_MS)) {
          if (age < SHORTEST_PAUSE_MS) await sleep(SHORTEST_PAUSE_MS - age);
          await this.#look();
        }
        isDeferring = this.#place(session);
      } catch (error) {
        this.#link.noteTrouble(error);
        this.#hasNews = true;
        await sleep(RETRY_MS, over);
      }
      const next = view.seenAt + (isDeferring ? PATIENCE_MS / 2 : POLL_MS);
      if (!this.#hasNews) await this.#pause(next - performance.now(), over);
    }
    unwatch();
  }

  /** Resolves once the queue has all results, and has got back what we took and did not start. */
  async settle(): Promise<void> {
    await Promise.all(this.attempts.values());
    if (this.#mayHoldUnknownJob) await this.#link.persist(() => this.#look());
  }

  /** It goes on in a later microtask, since `wake` may be called from within a change of the tree. */
  #pause(ms: number, over: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        over.removeEventListener('abort', wake);
        this.#wake = undefined;
        resolve();
      };
      const timer = setTimeout(wake, over.aborted ? 0 : Math.max(ms, 1));
      over.addEventListener('abort', wake);
      this.#wake = wake;
    });
  }

  /** Reads the queue, stops our jobs that are cancelled, and hands back those that we hold without knowing. */
  async #look(): Promise<void> {
    const known = new Map([...this.attempts.keys()].map((attempt) => [attempt.token, attempt]));
    const wasInDoubt = this.#mayHoldUnknownJob;
    this.#hasNews = false;
    await this.#view.look();
    for (const job of this.#view.active) {
      if (!job.token.startsWith(this.#sessionPrefix)) continue;
      const attempt = known.get(job.token);
      if (!attempt) await this.#link.queue.handBack(job);
      else if (job.isCancelled) attempt.cancel();
    }
    if (wasInDoubt && known.size === 0) this.#mayHoldUnknownJob = false;
    this.#link.noteSuccess();
  }

  /** Takes all that is ours to take. Returns whether it has left a job to another host. */
  #place(session: HostSession): boolean {
    const view = this.#view;
    let isDeferring = false;
    const mayTake = (): boolean => this.#takes < MOST_TAKES && this.#wantsJob() && session.lease.isFresh();
    while (view.waiting.length > 0 && mayTake()) {
      const { now, waiting, peers } = view;
      const situation = { now, waiting, peers, self: this.#load(session.key, true), running: this.#withRoom() };
      const chosen = chooseLane(situation, (lane) => {
        const defers = view.defer(lane);
        isDeferring ||= defers;
        return defers;
      });
      const refund = chosen && this.#pool.room().reserve(chosen.lane);
      if (!refund) break;
      view.noteTaking(chosen);
      const attempt = new Attempt(this.#pool, this.#link, session, chosen, refund);
      this.attempts.set(attempt, this.#takeAndRun(attempt));
    }
    return isDeferring;
  }

  async #takeAndRun(attempt: Attempt): Promise<void> {
    const { lane } = attempt;
    const { node: pool, context } = this.#pool;
    this.#takes++;
    const job = await this.#link.queue.take(lane, attempt.token).catch((error: unknown) => {
      this.#link.noteTrouble(error);
      this.#mayHoldUnknownJob = true;
      return undefined;
    });
    this.#takes--;
    if (!job) this.#view.noteEmpty(lane);
    this.#wake?.();
    await context.boundary.attemptAsync(`run a job of the queue ${this.#queue}`, () =>
      attempt.run(job, ({ name }) => this.#byName.set(name, attempt)),
    );
    if (attempt.node && this.attemptOf(attempt.node)) this.#byName.delete(attempt.node.name);
    this.attempts.delete(attempt);
    // A closed pool has been waiting for this.
    if (!pool.pool?.open) context.scheduler.post(() => context.scheduler.changed(pool, false));
  }

  /** Local jobs that wait go first. */
  #wantsJob(): boolean {
    const { queued, ledger } = this.#pool.room();
    return queued === 0 && ledger.capacity.slots.remaining > 0 && this.#pool.takesJobs();
  }

  #withRoom(): Attempt[] {
    return [...this.attempts.keys()].filter(({ hasRoom }) => hasRoom);
  }

  #load(session: string, open: boolean): HostLoad {
    const { capacity } = this.#pool.room().ledger;
    const amounts = (field: 'total' | 'allocated'): Amounts => {
      const of = (dimension: Dimension): number => Math.min(capacity[dimension][field], UNLIMITED);
      return { memory: of('memory'), disk: of('disk'), slots: of('slots') };
    };
    const used = amounts('allocated');
    const shared = this.#withRoom().reduce((sum, { lane }) => plus(sum, needOf(lane)), NOTHING);
    const { allow } = this.#pool.node.plan as DynamicNode;
    return { session, queue: this.#queue, open, allow, total: amounts('total'), local: minus(used, shared), used };
  }
}
