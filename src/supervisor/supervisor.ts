import { isTaskLike, type Manifest } from '../manifest/manifest.ts';
import type { Host } from '../os/host.ts';
import { ErrorBoundary } from '../util/error-boundary.ts';
import { waitAtMost } from '../util/sleep.ts';
import type { OutputPort, SupervisorContext, TrailingOptions } from './context.ts';
import type { RunSummary } from './events.ts';
import { type QueueOpener, type StoreOpener, Stores } from './node/claims.ts';
import { Nodes } from './node/nodes.ts';
import { reportingOrphans } from './node/orphans.ts';
import { Scheduler } from './node/scheduler.ts';
import { finalEnd, hasRun, isRunning } from './node/state.ts';
import type { Cause } from './outcome/cause.ts';
import type { Evidence, StopRequest } from './outcome/exit-decision.ts';
import { Progress } from './outcome/progress.ts';
import { hasUnfinishedTask, RunHistory, toleratedFailures, watchedFailure } from './outcome/run-history.ts';
import { summarizeRun } from './outcome/summary.ts';
import { EventStream } from './state/event-stream.ts';
import { LogBuffer } from './state/log-buffer.ts';
import { Processes } from './state/processes.ts';
import { isTreeReady } from './state/readiness.ts';
import { Terminals } from './state/terminals.ts';

export interface SupervisorOptions {
  readonly manifest: Manifest;
  readonly host: Host;
  readonly output: OutputPort;
  /** Runs on our own stdio once the tree is ready. Its end stops the tree. */
  readonly command?: readonly string[] | undefined;
  readonly trailing?: TrailingOptions;
  /** Whether a caller is blocked until the tree is first ready. The run then fails as soon as it cannot be. */
  readonly detached?: boolean | undefined;
  /** False makes members ignore their `watch`. */
  readonly watch?: boolean | undefined;
  /** Gives every member a terminal. */
  readonly tty?: boolean | undefined;
  /** In place of the library's `openStore`. */
  readonly openStore?: StoreOpener | undefined;
  readonly openQueue?: QueueOpener | undefined;
}

/** How long the summary waits to learn whether the last output could be written. A slow reader must not hold it up. */
const LAST_WRITE_MS = 200;

/** One run of a manifest's tree. */
export class Supervisor implements SupervisorContext {
  manifest: Manifest;
  readonly reread: Manifest['reread'];
  readonly host: Host;
  readonly output: OutputPort;
  readonly nodes: Nodes;
  readonly scheduler: Scheduler;
  readonly events: EventStream;
  readonly boundary: ErrorBoundary;
  readonly logs: LogBuffer = new LogBuffer();
  readonly history: RunHistory = new RunHistory();
  readonly processes: Processes;
  readonly terminals: Terminals;
  readonly stores: Stores;
  readonly commonEnv: Record<string, string> = {};
  readonly trailing: TrailingOptions;
  readonly watchesFiles: boolean;
  /** Set once the run has ended. */
  summary: RunSummary | undefined;

  readonly #requests: StopRequest[] = [];
  #tolerated: readonly Cause[] = [];

  constructor({
    manifest,
    host,
    output,
    command,
    trailing = {},
    detached = false,
    watch = true,
    tty = false,
    openStore,
    openQueue,
  }: SupervisorOptions) {
    this.manifest = manifest;
    this.reread = manifest.reread;
    this.host = host;
    this.output = output;
    this.trailing = trailing;
    this.watchesFiles = watch;
    this.stores = new Stores((message) => this.warn(message), openStore, openQueue);
    this.boundary = new ErrorBoundary(
      (message) => this.warn(message),
      () => host.clock.now(),
    );
    this.processes = new Processes(this.boundary, host.clock);
    this.terminals = new Terminals(this, tty);
    this.events = new EventStream(host.clock, this.boundary);
    this.events.subscribe((event) => event.type === 'output' && this.logs.add(event));
    this.scheduler = new Scheduler((node) => {
      if (node === this.nodes.top) progress.review();
      this.nodes.review(node);
    });
    this.nodes = new Nodes(this, command);
    this.nodes.isAwaited = detached || command !== undefined;
    const progress = new Progress(this.nodes, this);
  }

  /** Whether a stop has been requested. */
  get stopping(): boolean {
    return this.#requests.length > 0;
  }

  /** False until the tree is ready, while an essential service is down, and from the first moment of stopping. */
  get ready(): boolean {
    const { top, root } = this.nodes;
    return isRunning(top.state) && isTreeReady(root);
  }

  /** Why the run is failing: what is bringing it down, or an essential member that has failed and not come back. */
  get failure(): Cause | undefined {
    const { top, root } = this.nodes;
    const end = finalEnd(top.state);
    if (end?.type === 'failed') return end.cause;
    return this.history.failures[0] ?? this.#tolerated[0] ?? toleratedFailures(root)[0] ?? watchedFailure(root);
  }

  warn(message: string): void {
    this.events.emit({ type: 'tree-warning', message });
  }

  /** Runs the tree to its end. */
  async run(): Promise<RunSummary> {
    const { top } = this.nodes;
    if (!this.stopping) this.scheduler.post(() => top.send({ type: 'start', start: { reason: 'first' } }));
    await this.scheduler.until(top, () => (hasRun(top.state) ? undefined : true));
    await reportingOrphans(this, () => this.host.close());
    await this.stores.close();
    const flushed = this.boundary.attemptAsync('wait for the output', () => this.output.flushed());
    await waitAtMost(flushed, LAST_WRITE_MS, this.host.clock);

    this.summary = summarizeRun(this.#evidence(), top, this.logs);
    this.events.emit({ type: 'tree-ended', ...this.summary });
    // Requests that are still waiting look again, and find the summary.
    this.scheduler.post(() => this.scheduler.changed(top, false));
    return this.summary;
  }

  /** Begins an orderly stop. A later request reaches whoever is still stopping. */
  stop(request: StopRequest): void {
    if (this.summary) return;
    const { top, root } = this.nodes;
    const isFirst = this.#requests.push(request) === 1;
    this.scheduler.post(() => {
      if (isFirst) this.events.emit({ type: 'tree-stopping', reason: request.reason });
      if (isRunning(top.state)) this.#tolerated = toleratedFailures(root);
      top.send({ type: 'stop', signal: request.signal, next: { is: 'stopped', byName: false } });
      top.escalate(request.signal);
    });
  }

  fail(reason: string): void {
    this.stop({ signal: 'SIGTERM', reason, exitCode: 1, overrides: true });
  }

  #evidence(): Evidence {
    const { top, root, command } = this.nodes;
    const { failures, killed, cutShort, hasInterruptedTask } = this.history;
    const taskCutShort = hasInterruptedTask || hasUnfinishedTask(top, isTaskLike(root.plan));
    return {
      end: finalEnd(top.state),
      requests: this.#requests,
      tolerated: this.#tolerated,
      failures,
      killed,
      cutShort,
      unfinished: command && !finalEnd(command.state) ? 'command' : taskCutShort ? 'task' : undefined,
      outputLoss: this.output.loss,
      mainExit: this.trailing.isMain ? command?.record.exit : undefined,
    };
  }
}
