import { commandRunner } from '../command/run.ts';
import { ordered } from '../group/fixed.ts';
import type { Member } from '../group/member.ts';
import { ErrorTrace } from '../group/trace.ts';
import type { Manifest, ManifestNode, Resolver } from '../manifest/manifest.ts';
import type { Host } from '../os/host.ts';
import { failureOf, nested, type Runner } from '../runner/runner.ts';
import { SignalChannel } from '../runner/signals.ts';
import type { OutputPort, SupervisorContext } from './context.ts';
import { COMMAND_NAME, type RunSummary, type Subject, type SupervisorEvent } from './events.ts';
import { type Built, build } from './node/build.ts';
import { Stores, withClaims } from './node/claims.ts';
import { gated } from './node/gate.ts';
import { observed } from './node/observed.ts';
import { observerOf } from './node/process-runner.ts';
import { decideExit, type StopRequest } from './outcome/exit-decision.ts';
import { Goal } from './outcome/goal.ts';
import { RunHistory } from './outcome/run-history.ts';
import { addressesIn } from './state/addresses.ts';
import { EventStream } from './state/event-stream.ts';
import { LogBuffer } from './state/log-buffer.ts';
import { Processes } from './state/processes.ts';
import { StatusBoard } from './state/status.ts';

const COMMAND: Subject = { name: COMMAND_NAME, kind: 'run' };

/** One run of a manifest's tree. */
export class Supervisor implements SupervisorContext {
  readonly root: ManifestNode;
  readonly resolver: Resolver;
  readonly host: Host;
  readonly output: OutputPort;
  readonly processes: Processes = new Processes();
  readonly stores: Stores = new Stores();
  readonly events: EventStream = new EventStream();
  readonly status: StatusBoard = new StatusBoard();
  readonly logs: LogBuffer = new LogBuffer();
  readonly commonEnv: Record<string, string> = {};
  /** By name. */
  readonly built: Map<string, Built> = new Map();
  /** Set once the run has ended. */
  summary: RunSummary | undefined;

  readonly #tree: Member;
  readonly #goal: Goal;
  readonly #history = new RunHistory();
  readonly #signals = new SignalChannel();
  readonly #requests: StopRequest[] = [];
  /** Set while the root is ready and that has yet to be said. */
  #beganAt: number | undefined;

  /** `command` runs on our own stdio once the tree is ready, and its end stops the tree. */
  constructor(
    { root, resolver }: Pick<Manifest, 'root' | 'resolver'>,
    host: Host,
    output: OutputPort,
    command?: readonly string[],
  ) {
    this.root = root;
    this.resolver = resolver;
    this.host = host;
    this.output = output;
    this.#goal = new Goal(root, command !== undefined);
    this.#tree = command ? this.#withCommand(command) : this.register(root);
    this.events.subscribe((event) => this.#follow(event));
  }

  /** Whether a stop has been requested. */
  get stopping(): boolean {
    return this.#requests.length > 0;
  }

  /** False until the tree is ready, while a service is out of action, and from the first moment of stopping. */
  get ready(): boolean {
    return !this.stopping && this.status.ready;
  }

  register(node: ManifestNode, parent?: ManifestNode): Member {
    this.status.add(node, parent?.name ?? null);
    const built = build(node, parent, this);
    this.built.set(node.name, built);
    return built.member;
  }

  forget(name: string): void {
    for (const keeper of [this.built, this.status, this.logs, this.#history]) keeper.delete(name);
  }

  warn(message: string): void {
    this.events.emit({ type: 'tree-warning', message });
  }

  /** Runs the tree to its end. */
  async run(): Promise<RunSummary> {
    const error = await failureOf(nested(ordered([this.#tree]), this.#signals));
    if (error && !(error instanceof ErrorTrace)) throw error;
    const orphans = new Set(await this.host.close());
    if (orphans.size > 0) this.warn(`stopped processes that no member could be found for: ${[...orphans].join(', ')}`);
    await this.stores.close();

    const failures = error?.failures ?? [];
    const { firstToLeave } = this.#history;
    const decision = decideExit({
      failures,
      requests: this.#requests,
      firstToLeave,
      unfinished: this.#goal.unfinished,
    });
    this.summary = this.#history.summary(decision, failures, this.status, this.logs);
    this.events.emit({ type: 'tree-ended', ...this.summary });
    return this.summary;
  }

  /** Begins an orderly stop. A later request reaches whoever is still stopping. */
  stop(request: StopRequest): void {
    if (this.summary) return;
    if (this.#requests.push(request) === 1) this.events.emit({ type: 'tree-stopping', reason: request.reason });
    this.#signals.send(request.signal);
  }

  /** The root's claims cover the command too. */
  #withCommand(line: readonly string[]): Member {
    const { root } = this;
    const unclaimed = this.register({ ...root, lock: undefined, presence: undefined });
    const runner: Runner = async (signals, ready) => {
      const spec = {
        line,
        cwd: process.cwd(),
        env: { ...this.resolver.scope(root).environment(), ...this.commonEnv },
        inheritStdio: true,
      };
      // It writes past our queue, so what we have said so far goes first.
      await Promise.race([this.output.flushed(), signals.first]);
      await commandRunner(spec, observerOf(COMMAND, this), this.host)(signals, ready);
    };
    const both = ordered([
      unclaimed,
      {
        name: COMMAND.name,
        runner: gated(observed(runner, this.events.about(COMMAND)), COMMAND.name, () => true, this),
      },
    ]);
    const advertisement = this.built.get(root.name)?.pool?.advertisement;
    return { name: root.name, runner: withClaims(both, root, this.stores, this.events.about(root), advertisement) };
  }

  #announceIfReady(beganAt: number | undefined): void {
    this.#beganAt = beganAt;
    if (beganAt === undefined || this.status.down.size > 0) return;
    this.#beganAt = undefined;
    this.events.emit({
      type: 'tree-ready',
      afterMs: Date.now() - beganAt,
      addresses: addressesIn(this.root, this.resolver),
    });
  }

  #follow(event: SupervisorEvent): void {
    if (event.type === 'output') {
      this.logs.add(event);
      return;
    }
    this.#history.record(event);
    if (!('name' in event)) return;
    if (event.type === 'starting') this.logs.beginRun(event.name);
    this.status.apply(event);
    if (this.#signals.signalled) return;
    this.#goal.follow(event);
    if (event.type === 'ready')
      this.#announceIfReady(event.name === this.root.name ? event.time - event.afterMs : this.#beganAt);
    // A group that restarts says so only after it has ended.
    if (this.#goal.wantsTeardown)
      setImmediate(() => this.#goal.wantsTeardown && !this.#signals.signalled && this.#signals.send('SIGTERM'));
  }
}
