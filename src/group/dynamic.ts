import { AsyncLocalStorage } from 'node:async_hooks';
import type { Leaving, Process, Runner } from '../runner/runner.ts';
import type { Signal } from '../runner/signals.ts';
import { type Deferred, deferred } from '../util/deferred.ts';
import { type Capacity, Ledger, type Resources } from './ledger.ts';
import { DuplicateNamesError, type GroupOptions, type Member } from './member.ts';
import { ReplayLog } from './replay-log.ts';
import { RunningMembers } from './running-members.ts';
import { type MemberExit, throwIfAnyFailed } from './trace.ts';

/** `memory` and `disk` are the bytes that members may reserve between them. Default: no limit. */
export interface DynamicOptions extends GroupOptions, Resources {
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
  /**
   * Waits until there is a slot and all of `resources` fit, first come first served, and resolves with the started
   * member. Rejects if the group is closed, or the member could never fit.
   */
  insert(member: Member, resources?: Resources): Promise<Process>;
  /** Takes a member out of the queue, or signals it in such a way that its end stops nobody. */
  remove(name: string, signal?: Signal): void;
  /** Refuses further inserts. The group ends once the members inserted so far have. */
  close(): void;
  /** Resolves once the group is closed, by `close` or by a signal. */
  readonly closed: Promise<void>;
  /** The running member of that name. */
  get(name: string): Process | undefined;
  capacity(): Capacity;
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

interface Applicant {
  readonly member: Member;
  readonly resources: Resources;
  readonly admission: Deferred<Process>;
}

class Pool implements DynamicClient {
  readonly #ledger: Ledger;
  readonly #members: RunningMembers;
  readonly #queue = new Map<string, Applicant>();
  /** By running member: how to give back what it has reserved. */
  readonly #refunds = new Map<string, () => void>();
  readonly #entrances: ReplayLog<MemberEntrance>;
  readonly #exits: ReplayLog<MemberExit>;
  readonly #firstFailures: MemberExit[] = [];
  readonly #latestExits: MemberExit[] = [];
  readonly #closing = deferred();
  readonly closed = this.#closing.promise;
  #open = true;
  /** Set once it runs. A member runs under the group's leases, not under those of whoever inserted it. */
  #running: { leaving: Leaving | undefined; inOwnContext: <T>(start: () => T) => T } | undefined;

  constructor(options: DynamicOptions) {
    const { max = Infinity, memory = Infinity, disk = Infinity, replay = 100, terminationSignal = 'none' } = options;
    if (!(max >= 1)) throw new RangeError(`a dynamic group's max must be at least 1, not ${max}`);
    if (!(memory >= 0 && disk >= 0)) throw new RangeError("a dynamic group's memory and disk are numbers of bytes");
    this.#ledger = new Ledger({ memory, disk, slots: max });
    this.#entrances = new ReplayLog(replay);
    this.#exits = new ReplayLog(replay);
    const leaving: Leaving = (failed, proceed) =>
      this.#running?.leaving ? this.#running.leaving(failed, proceed) : proceed?.();
    this.#members = new RunningMembers({
      stopOrder: 'together',
      terminationSignal,
      leaving,
      onExit: (exit) => this.#record(exit),
    });
  }

  readonly runner: Runner = async (signals, ready, leaving) => {
    if (this.#running) throw new Error('cannot run a dynamic group twice: make a new one');
    this.#running = { leaving, inOwnContext: AsyncLocalStorage.snapshot() };
    const unsubscribe = signals.subscribe((signal) => {
      this.#members.signal(signal);
      this.#admit();
    });
    ready();
    this.#admit();
    await this.closed;
    await this.#members.empty();
    unsubscribe();
    this.#entrances.end();
    this.#exits.end();
    throwIfAnyFailed([...this.#firstFailures, ...this.#latestExits].sort((a, b) => a.at - b.at));
  };

  insert(member: Member, resources: Resources = {}): Promise<Process> {
    const { name } = member;
    const admission = deferred<Process>();
    const objection = this.#open ? this.#ledger.objection(name, resources) : new GroupClosedError(name);
    if (objection) admission.reject(objection);
    else if (this.#queue.has(name) || this.get(name)) admission.reject(new DuplicateNamesError([name]));
    else this.#queue.set(name, { member, resources, admission });
    this.#admit();
    return admission.promise;
  }

  remove(name: string, signal: Signal = 'SIGTERM'): void {
    this.#queue.get(name)?.admission.reject(new Error(`${name} was removed before it started`));
    this.#queue.delete(name);
    this.#members.dismiss(name, signal);
    this.#admit();
  }

  close(): void {
    this.#open = false;
    this.#closing.resolve();
  }

  get(name: string): Process | undefined {
    return this.#members.get(name);
  }

  capacity(): Capacity {
    return this.#ledger.capacity;
  }

  entrances(): AsyncIterableIterator<MemberEntrance> {
    return this.#entrances.listen();
  }

  exits(): AsyncIterableIterator<MemberExit> {
    return this.#exits.listen();
  }

  #record(exit: MemberExit): void {
    this.#refunds.get(exit.name)?.();
    this.#refunds.delete(exit.name);
    if (exit.error && this.#firstFailures.length < TRACE_LIMIT) this.#firstFailures.push(exit);
    else if (this.#latestExits.push(exit) > TRACE_LIMIT) this.#latestExits.shift();
    this.#exits.push(exit);
    this.#admit();
  }

  #admit(): void {
    if (this.#members.ending) {
      this.close();
      for (const [name, { admission }] of this.#queue) admission.reject(new GroupClosedError(name));
      this.#queue.clear();
    }
    for (const [name, { member, resources, admission }] of this.#queue) {
      // Nobody passes the first in the queue, so a big member is not starved by small ones.
      const refund = this.#running && this.#ledger.reserve(resources);
      if (!this.#running || !refund) return;
      this.#queue.delete(name);
      this.#refunds.set(name, refund);
      const process = this.#running.inOwnContext(() => this.#members.start(member));
      void process.ready().then(() => this.#entrances.push({ name, process }));
      admission.resolve(process);
    }
  }
}
