import { AsyncLocalStorage } from 'node:async_hooks';
import { type Deferred, deferred } from '../runner/deferred.ts';
import type { Leaving, Process, Runner } from '../runner/runner.ts';
import type { Signal } from '../runner/signals.ts';
import { Crew } from './crew.ts';
import { DuplicateNamesError, type GroupOptions, type Member } from './member.ts';
import { ReplayLog } from './replay-log.ts';
import { type MemberExit, throwIfAnyFailed } from './trace.ts';

export interface DynamicOptions extends GroupOptions {
  /** How many members may run at once. Default: no limit. */
  readonly max?: number;
  /** How many past events a late listener is given. Default: 100. */
  readonly replay?: number;
}

/** A member became ready, or ended before it did. */
export interface MemberEntrance {
  readonly name: string;
  readonly process: Process;
}

export interface DynamicClient {
  /** Waits for room, first come first served, and resolves with the started member. Rejects if the group is closed. */
  insert(member: Member): Promise<Process>;
  /** Refuses further inserts. The group ends once the members inserted so far have. */
  close(): void;
  /** Resolves once the group is closed, by `close` or by a signal. */
  readonly closed: Promise<void>;
  /** The running member of that name. */
  get(name: string): Process | undefined;
  /** Entrances from the last few on, until the group ends. */
  entrances(): AsyncIterableIterator<MemberEntrance>;
  /** Exits from the last few on, until the group ends. */
  exits(): AsyncIterableIterator<MemberExit>;
}

export interface DynamicGroup {
  /** Runs the group, once. It is ready at once. */
  readonly runner: Runner;
  readonly client: DynamicClient;
}

export class GroupClosedError extends Error {
  override readonly name = 'GroupClosedError';

  constructor(member: string) {
    super(`cannot insert ${member}: the group is closed`);
  }
}

/** A pool may run without end, so its trace keeps only this many failures and this many other exits. */
const TRACE_LIMIT = 100;

/** A group whose members are inserted while it runs. By default one member's end stops no other. */
export function dynamic(options: DynamicOptions = {}): DynamicGroup {
  const pool = new Pool(options);
  return { runner: pool.runner, client: pool };
}

class Pool implements DynamicClient {
  readonly #max: number;
  readonly #crew: Crew;
  readonly #queue = new Map<string, { member: Member; admission: Deferred<Process> }>();
  readonly #entrances: ReplayLog<MemberEntrance>;
  readonly #exits: ReplayLog<MemberExit>;
  readonly #firstFailures: MemberExit[] = [];
  readonly #latestExits: MemberExit[] = [];
  readonly #closing = deferred();
  readonly closed = this.#closing.promise;
  #open = true;
  #started = false;
  /** A member runs under the group's leases, not under those of whoever inserted it. */
  #inOwnContext = AsyncLocalStorage.snapshot();
  #leaving: Leaving | undefined;

  constructor({ max = Infinity, replay = 100, terminationSignal = 'none' }: DynamicOptions) {
    if (!(max >= 1)) throw new RangeError(`a dynamic group's max must be at least 1, not ${max}`);
    this.#max = max;
    this.#entrances = new ReplayLog(replay);
    this.#exits = new ReplayLog(replay);
    this.#crew = new Crew({
      stopOrder: 'together',
      terminationSignal,
      leaving: (failed, proceed) => (this.#leaving ? this.#leaving(failed, proceed) : proceed?.()),
      onExit: (exit) => this.#record(exit),
    });
  }

  readonly runner: Runner = async (signals, ready, leaving) => {
    if (this.#started) throw new Error('cannot run a dynamic group twice: make a new one');
    this.#started = true;
    this.#leaving = leaving;
    this.#inOwnContext = AsyncLocalStorage.snapshot();
    const unsubscribe = signals.subscribe((signal) => this.#stop(signal));
    ready();
    this.#admit();
    await this.closed;
    await this.#crew.empty();
    unsubscribe();
    this.#entrances.end();
    this.#exits.end();
    throwIfAnyFailed([...this.#firstFailures, ...this.#latestExits].sort((a, b) => a.at - b.at));
  };

  insert(member: Member): Promise<Process> {
    const { name } = member;
    const admission = deferred<Process>();
    if (!this.#open) admission.reject(new GroupClosedError(name));
    else if (this.#queue.has(name) || this.get(name)) admission.reject(new DuplicateNamesError([name]));
    else this.#queue.set(name, { member, admission });
    this.#admit();
    return admission.promise;
  }

  close(): void {
    this.#open = false;
    this.#closing.resolve();
  }

  get(name: string): Process | undefined {
    return this.#crew.get(name);
  }

  entrances(): AsyncIterableIterator<MemberEntrance> {
    return this.#entrances.listen();
  }

  exits(): AsyncIterableIterator<MemberExit> {
    return this.#exits.listen();
  }

  #stop(signal: Signal): void {
    this.#crew.signal(signal);
    this.#admit();
  }

  #record(exit: MemberExit): void {
    if (exit.error && this.#firstFailures.length < TRACE_LIMIT) this.#firstFailures.push(exit);
    else if (this.#latestExits.push(exit) > TRACE_LIMIT) this.#latestExits.shift();
    this.#exits.push(exit);
    this.#admit();
  }

  #admit(): void {
    if (this.#crew.ending) this.close();
    for (const [name, { member, admission }] of this.#queue) {
      if (!this.#crew.ending && !(this.#started && this.#crew.size < this.#max)) return;
      this.#queue.delete(name);
      if (this.#crew.ending) admission.reject(new GroupClosedError(name));
      else admission.resolve(this.#start(member));
    }
  }

  #start(member: Member): Process {
    const process = this.#inOwnContext(() => this.#crew.start(member));
    void process.ready().then(() => this.#entrances.push({ name: member.name, process }));
    return process;
  }
}
