import { randomUUID } from 'node:crypto';
import { parseName } from '../../../../manifest/schema/node.ts';
import { parseQueueName } from '../../../../manifest/schema/queue.ts';
import { printable } from '../../../../output/text.ts';
import { FORMAT, type Lane, LONGEST_COMMAND, LONGEST_PROGRAM, laneName } from '../../../../queue/format.ts';
import { allows, couldRun, type QueueHost } from '../../../../queue/hosts.ts';
import type { NewJob } from '../../../../queue/queue.ts';
import type { JobRequest } from '../../../../supervisor/pools/job-request.ts';
import { toError } from '../../../../util/errors.ts';
import { sleep } from '../../../../util/sleep.ts';
import { formatSize } from '../../../../util/units.ts';
import { CliError } from '../../../errors.ts';
import type { StoreFlags } from '../../../target/open-store.ts';
import type { DestinationMessage, JobDestination } from '../destination.ts';
import { isPassing, QueueClient } from './client.ts';
import { Follower } from './follower.ts';
import { JobReader } from './job-reader.ts';

/** How long to go on trying to add jobs. It is less than the history keeps any job, so none is added twice. */
const ADD_MS = 30_000;
/** The same, for a database that has not answered at all. That is more likely a wrong URL. */
const FIRST_CONTACT_MS = 5000;
const RETRY_MS = 500;
/** The last host that could take a job may go while it waits. */
const CHECK_HOSTS_MS = 3000;
const MOST_NOTICES = 10;

interface Options {
  readonly wait?: boolean;
  readonly each?: boolean;
}
type Say = (text: string) => Promise<void>;

/** A shared queue, as the destination of `jann submit --store`. A job counts as admitted once the queue has it. */
export class SharedPool implements JobDestination {
  readonly #client: QueueClient;
  readonly #queue: string;
  readonly #options: Options;
  readonly #say: Say;
  readonly #follower: Follower | undefined;
  /** Part of each id. The queue takes a job whose id it knows for a repetition, so only names may be short. */
  readonly #batch = randomUUID();
  /** The jobs that a Ctrl-C is for: those that are being added, or waited for. */
  readonly #cancellable = new Set<NewJob>();
  /** By lane: when it was last checked for a host. One that had none is not checked again. */
  readonly #checkedAt = new Map<string, number>();
  #count = 0;
  #notices = 0;
  #isCancelled = false;

  static async open(url: string, queue: string, flags: StoreFlags & Options, say: Say): Promise<SharedPool> {
    asInput(() => parseQueueName(queue));
    return new SharedPool(await QueueClient.open(url, flags, 'write'), queue, flags, say);
  }

  private constructor(client: QueueClient, queue: string, options: Options, say: Say) {
    this.#client = client;
    this.#queue = queue;
    this.#options = options;
    this.#say = say;
    this.#follower = options.wait ? new Follower(client, queue, say) : undefined;
  }

  async *submit(requests: readonly JobRequest[]): AsyncIterable<DestinationMessage> {
    const { queue } = this.#client;
    const jobs = requests.map((request) => this.#newJob(request));
    await this.#insist(FIRST_CONTACT_MS, () => queue.prepare());
    if (requests.some(({ name }) => name !== undefined)) await this.#checkNames(jobs);
    if (this.#isCancelled) return;
    for (const job of jobs) this.#cancellable.add(job);
    await this.#insist(ADD_MS, () => queue.add(jobs)).catch((error: unknown) => {
      if (!isPassing(error)) throw error;
      throw new CliError(`${error.message}; ${jobs[0]?.name} may have been queued, which \`jann jobs\` will show`, 1);
    });
    if (!this.#follower) {
      // A cancel may have reached the database before the jobs did.
      if (this.#isCancelled) return await this.cancel();
      for (const job of jobs) this.#cancellable.delete(job);
    }
    for (const { name } of jobs) yield { type: 'admitted', name };
    await this.#checkHosts(jobs);
    if (this.#follower) yield* this.#follow(jobs, this.#follower);
  }

  async cancel(): Promise<void> {
    this.#isCancelled = true;
    if (this.#cancellable.size > 0) await this.#insist(ADD_MS, () => this.#client.queue.cancel([...this.#cancellable]));
  }

  async *#follow(jobs: readonly NewJob[], follower: Follower): AsyncIterable<DestinationMessage> {
    const { queue } = this.#client;
    let readers = jobs.map((job) => new JobReader(job, (...part) => follower.persist(() => queue.output(...part))));
    let checkedAt = performance.now();
    for (const job of jobs) follower.add(job);
    while (readers.length > 0) {
      await follower.look();
      for (const reader of readers) {
        const status = follower.take(reader.job);
        if (status) yield* reader.read(status, !this.#options.each);
        if (reader.hasEnded) this.#cancellable.delete(reader.job);
      }
      readers = readers.filter(({ hasEnded }) => !hasEnded);
      if (performance.now() - checkedAt < CHECK_HOSTS_MS) continue;
      checkedAt = performance.now();
      await this.#checkHosts(readers.flatMap(({ job, isRunning }) => (isRunning ? [] : job)));
    }
  }

  #newJob({ command, name, memory = 0, disk = 0, timeout, retry = 0 }: JobRequest): NewJob {
    const [program = ''] = command;
    if (Buffer.byteLength(JSON.stringify(program)) > LONGEST_PROGRAM)
      throw new CliError(`the name of the program is longer than the limit of ${LONGEST_PROGRAM} bytes`);
    if (command.join(' ').length >= LONGEST_COMMAND)
      throw new CliError('the command is longer than the limit of 1 MiB');
    const number = this.#options.each ? `.${++this.#count}` : '';
    return {
      lane: { queue: this.#queue, memory, disk, program },
      id: `${this.#batch}${number}`,
      name: name === undefined ? `${this.#queue}.${this.#batch.slice(0, 8)}${number}` : asInput(() => parseName(name)),
      data: { format: FORMAT, command: [...command], timeout, retry, wait: this.#follower !== undefined },
    };
  }

  async #checkNames(jobs: readonly NewJob[]): Promise<void> {
    const found = await this.#insist(ADD_MS, () => this.#client.queue.find(jobs.map(({ name }) => name)));
    const namesake = found.find(({ result }) => !result);
    if (namesake)
      throw new CliError(`there is already a job named ${namesake.name} in ${printable(namesake.lane.queue)}`, 1);
  }

  /** Says which jobs no host could take. It is only advice, so a failure to find out is no error. */
  async #checkHosts(jobs: readonly NewJob[]): Promise<void> {
    const now = performance.now();
    const unchecked = jobs.filter(({ lane }) => {
      const isDue = now - (this.#checkedAt.get(laneName(lane)) ?? -Infinity) >= CHECK_HOSTS_MS;
      if (isDue) this.#checkedAt.set(laneName(lane), now);
      return isDue;
    });
    if (unchecked.length === 0 || this.#notices >= MOST_NOTICES) return;
    const hosts = await this.#client.hosts().catch(() => undefined);
    for (const { name, lane } of unchecked) {
      const why = hosts && whyNoHost(lane, hosts);
      const subject = this.#options.each ? `${name} and the jobs like it wait` : `${name} waits`;
      if (why) this.#checkedAt.set(laneName(lane), Infinity);
      if (why && this.#notices++ < MOST_NOTICES) await this.#say(`${subject}: ${why}`);
    }
  }

  async #insist<T>(ms: number, call: () => Promise<T>): Promise<T> {
    const until = performance.now() + ms;
    for (let attempt = 1; ; attempt++) {
      try {
        return await call();
      } catch (error) {
        if (!isPassing(error) || performance.now() >= until) throw error;
        if (attempt === 1) await this.#say(`${error.message}; trying again`);
        await sleep(RETRY_MS);
      }
    }
  }
}

function whyNoHost(lane: Lane, all: readonly QueueHost[]): string | undefined {
  const { queue, program, memory, disk } = lane;
  const hosts = all.filter((host) => host.open && host.queue === queue);
  if (hosts.some((host) => couldRun(host, lane))) return undefined;
  if (hosts.length === 0) return `no live host takes jobs from ${queue}`;
  if (!hosts.some((host) => allows(host, program))) return `no live host allows ${printable(program)}`;
  const needs = Object.entries({ memory, disk }).flatMap(([of, size]) => (size ? `${formatSize(size)} of ${of}` : []));
  const those = hosts.every((host) => allows(host, program)) ? '' : ` that allows ${printable(program)}`;
  return `it fits no live host${those}, as it needs ${needs.join(' and ')}`;
}

function asInput<T>(parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw new CliError(toError(error).message);
  }
}
