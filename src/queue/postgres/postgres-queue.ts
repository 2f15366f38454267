import type { JobJson, MinimalJob } from 'bullmq';
import type { StoreOptions } from '../../lock/open-store.ts';
import { StoreError } from '../../lock/store.ts';
import { fromJson } from '../../util/json.ts';
import {
  CANCELLED_RESULT,
  type JobResult,
  type Lane,
  laneName,
  lanePrefix,
  type OutputChunk,
  readChunk,
  readLane,
} from '../format.ts';
import type { Hold, JobRef, JobStatus, NewJob, Queue, Survey, TakenJob, Topic } from '../queue.ts';
import { type Backend, connectBullMq } from './bullmq.ts';
import { Connections } from './connections.ts';
import { listen } from './listener.ts';
import { type StatusRow, type SurveyRow, toStatuses, toSurvey } from './rows.ts';
import * as sql from './statements.ts';

export { loadBullMq } from './bullmq.ts';

/** BullMQ hands a job back to the front of its queue only if it has a priority. */
const PRIORITY = 1;
/** A statement has a time limit, and a call may be for any number of jobs. */
const JOBS_PER_STATEMENT = 500;

/** jann's queues, on BullMQ's backend for PostgreSQL. */
export class PostgresQueue implements Queue {
  readonly #connections: Connections;
  readonly #warn: StoreOptions['onWarning'];
  readonly #closed = new AbortController();
  #backends: Promise<(lane: Lane) => Backend> | undefined;
  /** The database's time, less `performance.now()`. */
  #clockOffset = 0;

  constructor(url: string, options: StoreOptions) {
    this.#connections = new Connections(url, options);
    this.#warn = options.onWarning;
  }

  async prepare(): Promise<void> {
    await this.#connect();
  }

  async survey(queue: string): Promise<Survey> {
    const [row] = await this.#connections.read<SurveyRow>(sql.SURVEY, [lanePrefix(queue)]);
    if (!row) {
      // The schema has been dropped. The next write makes it again.
      this.#backends = undefined;
      return { now: this.#now(), waiting: [], active: [] };
    }
    this.#clockOffset = Number(row.now) - performance.now();
    return toSurvey(row);
  }

  /** As a flow with no parents. BullMQ's `addJobs` would make a sequence for each lane, and need more rights. */
  async add(jobs: readonly NewJob[]): Promise<void> {
    const backendOf = await this.#connect();
    for (const batch of inBatches(jobs)) {
      const common = { timestamp: this.#now(), priority: PRIORITY, opts: { priority: PRIORITY } };
      const entries = batch.map(({ lane, id, name, data }) => {
        const jobData = { ...common, name, data: JSON.stringify(data) } as JobJson;
        return { queueName: laneName(lane), jobId: id, jobData, parentKeyOpts: {}, prefix: '' };
      });
      const [[error] = []] = await backendOf((batch[0] as NewJob).lane).addFlow(entries);
      if (error) throw error;
    }
  }

  async take(lane: Lane, token: string): Promise<TakenJob | undefined> {
    const [job]: (JobJson | null)[] = await (await this.#connect())(lane).moveToActive(token, token);
    if (!job) return undefined;
    const { id, name, timestamp, attemptsMade, progress, data } = job;
    const isCancelled = progress === sql.CANCEL_MARK;
    return { lane, id, token, name, submittedAt: timestamp, attempts: attemptsMade, isCancelled, data: fromJson(data) };
  }

  handBack({ lane, id, token }: Hold): Promise<void> {
    return this.#unlessRefused(lane, (backend) => backend.moveJobFromActiveToWait(id, token));
  }

  retry({ lane, id, token }: Hold, failedReason: string): Promise<void> {
    return this.#unlessRefused(lane, (backend) =>
      backend.retryJob(id, true, token, { fieldsToUpdate: { failedReason } }),
    );
  }

  /** To BullMQ every job completes. The result says how. */
  finish({ lane, id, token }: Hold, result: JobResult): Promise<void> {
    return this.#unlessRefused(lane, (backend) =>
      backend.moveToCompleted({ id } as MinimalJob, { ...result, at: this.#now() }, false, token, false),
    );
  }

  addOutput({ lane, id }: JobRef, chunk: OutputChunk): Promise<void> {
    return this.#unlessRefused(lane, (backend) => backend.addLog(id, JSON.stringify(chunk)));
  }

  async trim(queue: string): Promise<void> {
    for (const statement of [sql.TRIM_EVENTS, sql.TRIM_JOBS])
      while ((await this.#connections.query(statement, [lanePrefix(queue)])).changed === sql.MOST_TRIMMED);
  }

  /** The last go first, or they would start in the place of the others. */
  async cancel(jobs: readonly JobRef[]): Promise<void> {
    for (const batch of inBatches(jobs).reverse())
      await this.#connections.read(sql.CANCEL, [...keysOf(batch), JSON.stringify(CANCELLED_RESULT)]);
  }

  async follow(jobs: readonly JobRef[]): Promise<{ begun: JobStatus[]; missing: string[] }> {
    const rows: StatusRow[] = [];
    for (const batch of inBatches(jobs))
      rows.push(...((await this.#connections.query(sql.FOLLOW, keysOf(batch))).rows as unknown as StatusRow[]));
    return { begun: toStatuses(rows), missing: rows.filter(({ state }) => state === null).map(({ id }) => id) };
  }

  async output({ lane, id }: JobRef, from: number): Promise<(OutputChunk | undefined)[]> {
    const rows = await this.#connections.read<{ row: string }>(sql.OUTPUT, [laneName(lane), id, from]);
    return rows.map(({ row }) => readChunk(row));
  }

  async list(): Promise<JobStatus[]> {
    return toStatuses(await this.#connections.read(sql.LIST));
  }

  async find(names: readonly string[]): Promise<JobStatus[]> {
    return toStatuses(await this.#connections.read(sql.FIND, [names]));
  }

  async countWaiting(): Promise<{ lane: Lane; count: number }[]> {
    const rows = await this.#connections.read<{ queue: string; count: string }>(sql.COUNT_WAITING);
    return rows.flatMap(({ queue, count }) => {
      const lane = readLane(queue);
      return lane ? { lane, count: Number(count) } : [];
    });
  }

  watch(queue: string, topic: Topic, listener: () => void): void {
    const prefix = lanePrefix(queue);
    const { description } = this.#connections;
    const pooled = `${description} is behind a pooler such as PgBouncer, which may drop notifications; polling instead`;
    const subscription = {
      channel: sql.CHANNELS[topic],
      notified: (lane = prefix) => void (lane.startsWith(prefix) && listener()),
      behindPooler: () => void (topic === 'jobs' && this.#warn?.(pooled)),
    };
    void listen(this.#connections, subscription, this.#closed.signal);
  }

  close(): void {
    this.#closed.abort();
    this.#connections.close();
  }

  #now(): number {
    return Math.round(performance.now() + this.#clockOffset);
  }

  #connect(): Promise<(lane: Lane) => Backend> {
    const connect = async (): Promise<(lane: Lane) => Backend> => {
      const backends = await connectBullMq(this.#connections);
      const [row] = await this.#connections.read<{ now: string }>(`SELECT ${sql.NOW} AS now`);
      this.#clockOffset = Number(row?.now) - performance.now();
      return backends;
    };
    this.#backends ??= connect().catch((error: unknown) => {
      this.#backends = undefined;
      throw error;
    });
    return this.#backends;
  }

  /** BullMQ refuses, with a numbered error, when the job is gone or its token is another. */
  async #unlessRefused(lane: Lane, change: (backend: Backend) => Promise<unknown>): Promise<void> {
    try {
      await change((await this.#connect())(lane));
    } catch (error) {
      if (error instanceof StoreError || typeof Reflect.get(Object(error), 'code') !== 'number') throw error;
    }
  }
}

function inBatches<Job>(jobs: readonly Job[]): Job[][] {
  return Array.from({ length: Math.ceil(jobs.length / JOBS_PER_STATEMENT) }, (_, index) =>
    jobs.slice(index * JOBS_PER_STATEMENT, (index + 1) * JOBS_PER_STATEMENT),
  );
}

function keysOf(jobs: readonly JobRef[]): [string[], string[]] {
  return [jobs.map(({ lane }) => laneName(lane)), jobs.map(({ id }) => id)];
}
