import { commandRunner } from '../command/run.ts';
import { ordered } from '../group/fixed.ts';
import type { Member } from '../group/member.ts';
import { ErrorTrace } from '../group/trace.ts';
import { isTaskLike, type ManifestNode } from '../manifest/manifest.ts';
import { stopStrays } from '../os/orphans.ts';
import { failureOf, nested, type Runner } from '../runner/runner.ts';
import { SignalChannel } from '../runner/signals.ts';
import { buildMember, type Outlet, observerOf } from './build.ts';
import { Chronicle } from './chronicle.ts';
import { Stores, withClaims } from './claims.ts';
import { EventStream } from './event-stream.ts';
import { type Account, COMMAND_NAME, type Subject, type SupervisorEvent } from './events.ts';
import { LogBuffer } from './log-buffer.ts';
import { observed } from './observed.ts';
import { Processes } from './processes.ts';
import { isCommandKind, type MemberStatus, StatusBoard } from './status.ts';
import { judge, type StopRequest } from './verdict.ts';

export type { Outlet };

export interface MemberReport extends Readonly<MemberStatus> {
  /** Null when it has no process, or where the system does not tell. */
  readonly memoryBytes: number | null;
  readonly cpuSeconds: number | null;
}

export interface Report {
  readonly ready: boolean;
  readonly members: readonly MemberReport[];
}

const COMMAND: Subject = { name: COMMAND_NAME, kind: 'run' };

/** One run of a manifest's tree. */
export class Supervisor {
  readonly root: ManifestNode;
  readonly outlet: Outlet;
  readonly processes: Processes = new Processes();
  readonly stores: Stores = new Stores();
  readonly events: EventStream = new EventStream();
  readonly status: StatusBoard = new StatusBoard();
  readonly logs: LogBuffer = new LogBuffer();
  readonly #chronicle = new Chronicle();
  readonly #signals = new SignalChannel();
  readonly #requests: StopRequest[] = [];
  readonly #command: readonly string[] | undefined;
  /** Commands that have a process, or are about to. */
  readonly #busy = new Set<string>();
  /** Whether what the run is for has been done, if it is for something that ends. */
  #goal: 'none' | 'open' | 'reached';
  #ended = false;

  /** `command` runs on our own stdio once the tree is ready, and its end stops the tree. */
  constructor(root: ManifestNode, outlet: Outlet, command?: readonly string[]) {
    this.root = root;
    this.outlet = outlet;
    this.#command = command;
    this.#goal = command || isTaskLike(root) ? 'open' : 'none';
    this.status.add(root, null);
    this.events.subscribe((event) => this.#follow(event));
  }

  /** Whether a stop has been requested. */
  get stopping(): boolean {
    return this.#requests.length > 0;
  }

  /** False until the tree is ready, while a service is out of action, and from the first moment of stopping. */
  get ready(): boolean {
    return !this.stopping && !this.#ended && this.status.ready;
  }

  async report(): Promise<Report> {
    const usage = await this.processes.usage();
    const members = this.status.members.map((member) => ({
      ...member,
      memoryBytes: null,
      cpuSeconds: null,
      ...usage.get(member.name),
    }));
    return { ready: this.ready, members };
  }

  warn(message: string): void {
    this.events.emit({ type: 'tree-warning', message });
  }

  /** Runs the tree to its end. */
  async run(): Promise<Account> {
    const tree = this.#command ? this.#withCommand(this.#command) : buildMember(this.root, this);
    const error = await failureOf(nested(ordered([tree]), this.#signals));
    if (error && !(error instanceof ErrorTrace)) throw error;

    const strays = await stopStrays();
    if (strays.length > 0)
      this.warn(`stopped processes that no member could be found for: ${[...new Set(strays)].join(', ')}`);
    await this.stores.close();
    this.#ended = true;
    const failures = error?.failures ?? [];
    const { firstToLeave } = this.#chronicle;
    const verdict = judge({ failures, requests: this.#requests, firstToLeave, unfinished: this.#goal === 'open' });
    const account = this.#chronicle.account(verdict, failures, this.status, this.logs);
    this.events.emit({ type: 'tree-ended', ...account });
    return account;
  }

  /** Begins an orderly stop. A later request reaches whoever is still stopping. */
  stop(request: StopRequest): void {
    if (this.#ended) return;
    if (this.#requests.push(request) === 1) this.events.emit({ type: 'tree-stopping', reason: request.reason });
    this.#signals.send(request.signal);
  }

  /** The root's claims cover the command too. */
  #withCommand(line: readonly string[]): Member {
    const { root } = this;
    const unclaimed = buildMember({ ...root, lock: undefined, presence: undefined }, this);
    const both = ordered([unclaimed, this.#commandMember(line)]);
    return { name: root.name, runner: withClaims(both, root, this.stores, this.events.about(root)) };
  }

  #commandMember(line: readonly string[]): Member {
    const spec = { line, cwd: process.cwd(), env: this.root.scope.environment(), inheritStdio: true };
    const runner: Runner = async (signals, ready) => {
      // It writes past our queue, so what we have said so far goes first.
      await Promise.race([this.outlet.flushed(), signals.first]);
      await commandRunner(spec, observerOf(COMMAND, this))(signals, ready);
    };
    return { name: COMMAND.name, runner: observed(runner, this.events.about(COMMAND)) };
  }

  #follow(event: SupervisorEvent): void {
    if (event.type === 'output') {
      this.logs.add(event);
      return;
    }
    this.#chronicle.record(event);
    if (!('name' in event)) return;
    this.status.apply(event);
    if (event.type === 'ready' && event.name === this.root.name && !this.#signals.abort.aborted) {
      this.events.emit({ type: 'tree-ready', afterMs: event.afterMs });
      if (this.#goal === 'open' && !this.#command) this.#goal = 'reached';
    }
    if (event.type === 'exited' && event.name === COMMAND.name && !event.asked) this.#goal = 'reached';
    if (event.type === 'starting' && isCommandKind(event.kind)) this.#busy.add(event.name);
    if (event.type === 'idle' || event.type === 'ended') this.#busy.delete(event.name);
    this.#tearDownIfDone();
  }

  /** Finished tasks with a stop command wait for a stop that, in a tree of tasks, nothing else would begin. */
  #tearDownIfDone(): void {
    const done = this.#goal === 'reached' && !this.#command && this.#busy.size === 0;
    if (done && !this.#signals.abort.aborted) this.#signals.send('SIGTERM');
  }
}
