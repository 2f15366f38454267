import type { Child, CommandHost, ExitStatus, SpawnOptions, StreamName } from '../os/host.ts';
import { SpawnError } from '../os/spawn/child.ts';
import { npxHintForScript } from '../os/spawn/npx-hint.ts';
import type { Lease } from '../runner/lease.ts';
import type { Leaving } from '../runner/runner.ts';
import type { Signal, Signals } from '../runner/signals.ts';
import { plainReason } from '../util/errors.ts';
import { CommandError } from './error.ts';
import { Relay } from './relay.ts';
import { SpawnQueue } from './spawn-queue.ts';
import type { CommandObserver, CommandSpec } from './spec.ts';
import { StopLadder } from './stop-ladder.ts';

/** What began the end of a run. `error` is what the run fails with. */
export type Cause =
  | { readonly type: 'signal'; readonly signal: Signal }
  | { readonly type: 'exit'; readonly status: ExitStatus; readonly error: CommandError | undefined }
  | { readonly type: 'probe'; readonly error: CommandError };

interface RunContext {
  readonly spec: CommandSpec;
  readonly observer: CommandObserver;
  readonly host: CommandHost;
  readonly leases: readonly Lease[];
  readonly signals: Signals;
  readonly leaving: Leaving | undefined;
}

/** Thrown to call off a spawn at the last moment. */
const CALLED_OFF = Symbol('called off');

/** What a shell exits with when it cannot find a program. */
const NOT_FOUND = 127;

/** One run of a command, with what services and tasks share: the spawn, the output and the stop. */
export class CommandRun {
  readonly context: RunContext;
  readonly child: Child;
  readonly relay: Relay;

  /** Spawns the command. Resolves with nothing if `mayStart` is false at the moment of the spawn. */
  static async start(
    context: RunContext,
    mayStart: () => boolean,
    onOutput: (stream: StreamName, chunk: Buffer) => void,
  ): Promise<CommandRun | undefined> {
    const { spec, observer, host, signals } = context;
    const relay = new Relay(observer, host.clock, spec);
    const wiring = wiringOf(context, (stream, chunk) => {
      spec.window?.output(chunk);
      relay.write(stream, chunk);
      onOutput(stream, chunk);
    });
    const beforeSpawn = (): void => {
      if (!mayStart()) throw CALLED_OFF;
    };
    const options = {
      wiring,
      daemon: spec.daemon || (spec.external && host.canFollowDescendants()),
      beforeSpawn,
      afterSpawn: observer.spawning,
    };
    try {
      const child = await SpawnQueue.of(host).spawn({
        isTask: spec.task === true,
        signals,
        attempt: (priority) => host.spawn(spec.line, spec, { ...options, priority }),
        delayed: (reason) => observer.emit({ type: 'warning', message: `its start is delayed: ${reason}` }),
      });
      return child && new CommandRun(context, child, relay);
    } catch (error) {
      if (error === CALLED_OFF) return undefined;
      throw error instanceof SpawnError ? new CommandError('cannot-run', error.exitCode, error.message) : error;
    }
  }

  private constructor(context: RunContext, child: Child, relay: Relay) {
    this.context = context;
    this.child = child;
    this.relay = relay;
    const { spec, observer } = context;
    relay.attach(child);
    observer.track?.(child.tree);
    try {
      connectTerminal(child, spec);
    } catch (error) {
      observer.emit({ type: 'warning', message: `it cannot be connected to the terminal: ${plainReason(error)}` });
    }
    observer.emit({ type: 'spawned', pid: child.tree.pid, port: spec.port, ...(spec.ports && { ports: spec.ports }) });
  }

  /** Tells the observer that the run is ending by itself, unless it has been signalled. */
  announceEnding(error: CommandError | undefined): void {
    if (!this.context.signals.signalled) this.context.observer.ending?.(error);
  }

  /** Resolves once nothing of the child is left, with an error if that took SIGKILL or could not be done. */
  async stop(cause: Cause): Promise<CommandError | undefined> {
    const killed = await this.#stopProcesses(cause);
    const { pid, abandoned } = this.child.tree;
    const { observer } = this.context;
    if (abandoned.length === 0) return killed;
    for (const lease of this.context.leases) lease.outlivedBy(abandoned);
    const why = `jann is not permitted to signal pid ${abandoned.join(', ')} (that needs the same user, or CAP_KILL)`;
    if (!abandoned.includes(pid)) {
      observer.emit({ type: 'warning', message: `some of its processes are left running: ${why}` });
      return killed;
    }
    observer.abandoned?.();
    return new CommandError('killed', 1, `is left running: ${why}`);
  }

  async #stopProcesses(cause: Cause): Promise<CommandError | undefined> {
    const { child } = this;
    const { spec, observer, host, signals, leaving } = this.context;
    this.relay.hurry();
    if (cause.type !== 'signal') observer.emit({ type: 'ending' });
    if (cause.type === 'exit' && !(await child.tree.outlived)) return child.closed.then(() => undefined);
    if (cause.type !== 'signal') leaving?.(cause.error !== undefined);

    const ladder = new StopLadder(child.tree, spec, observer, host);
    const signal = cause.type === 'signal' ? cause.signal : 'SIGTERM';
    const sentByTerminal =
      signal === 'SIGINT' && sharesTerminal(this.context) && (await host.wasInterruptShared()) !== false;
    const climbing = ladder.climb(
      sentByTerminal ? undefined : signal,
      cause.type === 'exit' ? undefined : spec.stop?.run,
    );
    // A subscriber is told of earlier signals too, so the one that began this stop is skipped.
    let toSkip = cause.type === 'signal' ? 1 : 0;
    const unsubscribe = signals.subscribe((later) => toSkip-- <= 0 && ladder.escalate(later));
    const reason = await climbing;
    unsubscribe();
    await child.closed;
    // The main process's own exit is the run's result, whatever becomes of its leftovers.
    if (reason === undefined || (spec.isMain && ladder.killedLeftovers)) return undefined;
    return new CommandError(
      'killed',
      137,
      `${ladder.killedLeftovers ? 'left processes that were' : 'was'} killed: ${reason}`,
    );
  }

  /** Delivers the output so far, and then the `exited` event. */
  async reportExit(cause: Cause): Promise<void> {
    const { tree } = this.child;
    await this.relay.flush();
    if (tree.abandoned.includes(tree.pid)) return;
    const status = cause.type === 'exit' ? cause.status : (tree.daemonExit ?? (await tree.exit));
    const { spec, observer } = this.context;
    const hint = status.code === NOT_FOUND && npxHintForScript([spec.line].flat().join('\n'), spec);
    if (hint) observer.emit({ type: 'warning', message: hint });
    observer.emit({ type: 'exited', asked: cause.type !== 'exit', ...status });
  }
}

function sharesTerminal({ spec, host }: RunContext): boolean {
  return spec.inheritStdio === true && host.hasTerminal();
}

function wiringOf(context: RunContext, output: (stream: StreamName, chunk: Buffer) => void): SpawnOptions['wiring'] {
  const { inheritStdio, keyboard, task, emptyStdin, mergeStreams, window } = context.spec;
  if (inheritStdio) return { inherit: true, foreground: sharesTerminal(context), ownGroup: context.spec.isMain };
  return {
    stdin: keyboard ? 'writable' : task || emptyStdin ? 'eof' : 'idle',
    output,
    merged: mergeStreams,
    terminal: window?.size(),
  };
}

/** Passes on keys until the command exits, and serves its pseudo-terminal until its last process has gone. */
function connectTerminal(
  { input, discardInput, resize, tree, closed }: Child,
  { keyboard, window }: CommandSpec,
): void {
  if (window && input && discardInput) void closed.then(window.connect({ stream: input, discard: discardInput }));
  if (keyboard && input) void tree.exit.then(keyboard.attach(input, window !== undefined));
  if (window && resize) void tree.gone.then(window.onResize(() => resize(window.size())));
}
