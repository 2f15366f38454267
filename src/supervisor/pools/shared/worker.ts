import type { QueueSettings } from '../../../manifest/schema/queue.ts';
import { newSessionPrefix, type QueueHost } from '../../../queue/hosts.ts';
import type { Lease } from '../../../runner/lease.ts';
import { deferred } from '../../../util/deferred.ts';
import { waitAtMost } from '../../../util/sleep.ts';
import type { Node } from '../../node/node.ts';
import { Intake } from './intake.ts';
import { Link } from './link.ts';
import type { PoolAccess } from './pool-access.ts';
import { Publisher } from './publisher.ts';
import { HostSession } from './session.ts';

/** How long the start of a pool waits for its first session, and its stop for the database to take the last results. */
const START_MS = 1500;
const STOP_MS = 3000;

/** One run of a pool as a host of a shared queue: one session after another, until the pool ends. */
export class QueueWorker {
  readonly #pool: PoolAccess;
  readonly #settings: QueueSettings;
  readonly #link: Link;
  readonly #intake: Intake;
  readonly #prefix: string;
  readonly #leaving = new AbortController();
  readonly #joined = deferred();
  readonly #working: Promise<void>;
  #session: HostSession | undefined;

  /** It fails for settings that cannot be used, and never for a database that is down. */
  static async start(pool: PoolAccess, settings: QueueSettings): Promise<QueueWorker> {
    const { stores, events, host } = pool.context;
    const queue = await stores.openQueue(settings);
    const store = await stores.open(settings);
    const link = new Link(queue, store, (message, isTrouble) => {
      const type = isTrouble ? 'tree-warning' : 'tree-notice';
      events.emit({ type, message: `the queue of ${pool.node.name}: ${message}` });
      if (isTrouble) worker.#joined.resolve();
    });
    const worker: QueueWorker = new QueueWorker(pool, settings, link);
    await waitAtMost(worker.#joined.promise, START_MS, host.clock);
    return worker;
  }

  private constructor(pool: PoolAccess, settings: QueueSettings, link: Link) {
    this.#pool = pool;
    this.#settings = settings;
    this.#link = link;
    this.#prefix = newSessionPrefix(pool.node.name);
    this.#intake = new Intake(pool, link, settings.name, this.#prefix);
    this.#working = this.#work().finally(pool.context.events.subscribe(this.#intake.captureOutput));
  }

  /** Whether the queue has yet to be told of a job that was taken. */
  get hasAttempts(): boolean {
    return this.#intake.attempts.size > 0;
  }

  /** For the pool's own presence, if it has one. */
  describe(): QueueHost | undefined {
    return this.#session && this.#describe(this.#session.key);
  }

  leaseOf(job: Node): Lease | undefined {
    return this.#intake.attemptOf(job)?.session.lease;
  }

  /** Call it once no job of the pool has a process. */
  async leave(): Promise<void> {
    const { context, node } = this.#pool;
    this.#leaving.abort();
    for (const attempt of this.#intake.attempts.keys()) attempt.stop();
    await waitAtMost(this.#working, STOP_MS, context.host.clock, () => {
      const { size } = this.#intake.attempts;
      const results = `${size} result${size === 1 ? '' : 's'}`;
      if (size > 0) context.warn(`the queue of ${node.name} has not got ${results}; those jobs will count as lost`);
    });
    this.#link.close();
    await this.#working;
  }

  async #work(): Promise<void> {
    const leaving = this.#leaving.signal;
    for (let count = 1; !leaving.aborted; count++) {
      const over = new AbortController();
      const end = (): void => over.abort();
      leaving.addEventListener('abort', end);
      const session = await this.#begin(`${this.#prefix}${count}`, over);
      if (!session) return;
      this.#session = session;
      this.#joined.resolve();
      await this.#intake.work(session, over.signal);
      await this.#intake.settle();
      await session.end();
      leaving.removeEventListener('abort', end);
    }
  }

  async #begin(key: string, over: AbortController): Promise<HostSession | undefined> {
    const { context, node } = this.#pool;
    const { attempts } = this.#intake;
    const { value, watchValue } = new Publisher(this.#pool, await this.#pool.report(), () => this.#describe(key));
    const listener = {
      lost(reason: string): void {
        const jobs = [...attempts.keys()].some(({ hasRoom }) => hasRoom) ? ', and stops its shared jobs' : '';
        context.warn(`${node.name} has lost its lease on the queue${jobs}: ${reason}`);
        over.abort();
        for (const attempt of attempts.keys()) attempt.stop();
      },
      over(): void {
        for (const attempt of attempts.keys()) attempt.kill();
      },
    };
    return HostSession.begin(this.#link, { key, ttl: this.#settings.ttl, value, watchValue }, listener, over.signal);
  }

  #describe(key: string): QueueHost {
    const { node } = this.#pool;
    // The first session begins just before the pool opens.
    const isOpen = this.#pool.takesJobs() || node.state.is === 'launching';
    const isLost = this.#session?.key === key && !this.#session.lease.isFresh();
    return this.#intake.describe(key, isOpen && !isLost);
  }
}
