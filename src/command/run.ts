import { isatty } from 'node:tty';
import { findListener, isPortTaken } from '../os/ports.ts';
import { type Child, SpawnError, type StreamName, spawnChild } from '../os/spawn/spawn.ts';
import type { ExitStatus } from '../os/tree/process-tree.ts';
import { currentLeases } from '../runner/lease.ts';
import type { Leaving, Runner } from '../runner/runner.ts';
import type { Signal, Signals } from '../runner/signals.ts';
import { CommandError, exitError, interruptedError } from './error.ts';
import { Health } from './health.ts';
import { Relay } from './relay.ts';
import type { CommandObserver, CommandSpec } from './spec.ts';
import { StopLadder } from './stop-ladder.ts';

/** What set off the end of a run. */
type Cause =
  | { readonly type: 'signal'; readonly signal: Signal }
  | { readonly type: 'exit'; readonly status: ExitStatus }
  | { readonly type: 'probe'; readonly error: CommandError };

/** One OS process, with all that it starts, as a runner. It has ended when they are gone and its output is drained. */
export function commandRunner(spec: CommandSpec, observer: CommandObserver): Runner {
  return async (signals, ready, leaving) => {
    // Each run's output is taken whole, so without this wait a string of short runs could fill memory.
    await Promise.race([observer.backlog('stdout', true) ?? observer.backlog('stderr', true), signals.first]);
    if (spec.port !== undefined && !signals.signalled) await checkPort(spec.port, spec.sparePort, observer);
    const deadlines = currentLeases();
    if (!deadlines.every((lease) => lease.isFresh())) await signals.first;
    if (!signals.signalled) return new CommandRun({ ...spec, deadlines }, observer, signals, leaving).run(ready);
    if (spec.task) throw interruptedError(await signals.first);
  };
}

async function checkPort(port: number, spare: boolean | undefined, { emit }: CommandObserver): Promise<void> {
  if (!(await isPortTaken(port))) return;
  const listener = findListener(port);
  const by = listener ? ` by ${listener.name} (pid ${listener.pid})` : '';
  if (!spare) throw new CommandError('port-taken', 1, `cannot start: port ${port} is already in use${by}`);
  emit({ type: 'warning', message: `its port, ${port}, is already in use${by}` });
}

/** Passes on keys while the program runs, and the window's size while anything of it does. */
function joinTerminal({ input, resize, tree }: Child, { keyboard, window }: CommandSpec): void {
  if (keyboard && input) void tree.exit.then(keyboard.attach(input, window !== undefined));
  if (window && resize) void tree.gone.then(window.onResize(() => resize(window.size())));
}

class CommandRun {
  readonly #spec: CommandSpec;
  readonly #observer: CommandObserver;
  readonly #signals: Signals;
  readonly #leaving: Leaving | undefined;
  readonly #asked: Promise<Cause>;
  readonly #relay: Relay;
  readonly #health: Health;
  readonly #sharesTerminal: boolean;

  constructor(spec: CommandSpec, observer: CommandObserver, signals: Signals, leaving: Leaving | undefined) {
    this.#leaving = leaving;
    this.#spec = spec;
    this.#observer = observer;
    this.#signals = signals;
    this.#asked = signals.first.then((signal) => ({ type: 'signal', signal }));
    this.#relay = new Relay(observer, spec);
    this.#health = new Health(spec, observer.emit);
    this.#sharesTerminal = spec.inheritStdio === true && [0, 1, 2].some(isatty);
  }

  async run(ready: () => void): Promise<void> {
    const child = await this.#spawn();
    this.#relay.attach(child);
    this.#observer.track?.(child.tree);
    joinTerminal(child, this.#spec);
    this.#observer.emit({ type: 'spawned', pid: child.tree.pid, port: this.#spec.port });
    const exit = child.tree.exit.then((status): Cause => ({ type: 'exit', status }));
    const error = await (this.#spec.task ? this.#runTask(child, exit, ready) : this.#runService(child, exit, ready));
    if (error) throw error;
  }

  async #runService(child: Child, exit: Promise<Cause>, ready: () => void): Promise<CommandError | undefined> {
    const probe = this.#health.watch(ready).then((error): Cause => ({ type: 'probe', error }));
    const cause = await Promise.race([this.#asked, exit, probe]);
    const probing = this.#health.cancel();
    if (cause.type === 'exit' && cause.status.code === 0 && (await child.tree.outlived)) {
      const message = 'it exited and left processes in the background, which are stopped with it';
      this.#observer.emit({ type: 'warning', message });
    }
    const killed = await this.#stop(child, cause);
    await this.#reportExit(child, cause);
    const unpassed = await probing;
    if (cause.type === 'signal') return killed;
    if (cause.type === 'probe') return cause.error;
    if (unpassed) return exitError(cause.status, ` before it was ready (${unpassed.probe}: ${unpassed.lastError})`);
    return cause.status.code === 0 ? killed : exitError(cause.status);
  }

  async #runTask(child: Child, exit: Promise<Cause>, ready: () => void): Promise<CommandError | undefined> {
    const cause = await Promise.race([this.#asked, exit]);
    if (cause.type === 'exit' && cause.status.code === 0) {
      await this.#reportExit(child, cause);
      ready();
      return this.#linger(child);
    }
    const killed = await this.#stop(child, cause);
    await this.#reportExit(child, cause);
    return cause.type === 'exit' ? exitError(cause.status) : (killed ?? interruptedError(await this.#signals.first));
  }

  /** What a finished task left in the background, and its stop command, wait for the task's turn to stop. */
  async #linger(child: Child): Promise<CommandError | undefined> {
    const leftNothing = !this.#spec.stop?.run && !(await child.tree.outlived);
    let cause = await (leftNothing ? child.closed : Promise.race([this.#asked, child.closed]));
    if (!cause && this.#spec.stop?.run) {
      this.#observer.emit({ type: 'idle' });
      cause = await this.#asked;
    }
    const killed = cause ? await this.#stop(child, cause) : undefined;
    await this.#relay.flush();
    return killed;
  }

  async #spawn(): Promise<Child> {
    const spec = this.#spec;
    const output = (stream: StreamName, chunk: Buffer): void => {
      this.#relay.write(stream, chunk);
      this.#health.feed(stream, chunk);
    };
    try {
      return await spawnChild(
        spec.line,
        spec,
        spec.inheritStdio
          ? { inherit: true, foreground: this.#sharesTerminal }
          : {
              stdin: spec.keyboard ? 'fed' : spec.task ? 'ended' : 'idle',
              output,
              merged: spec.mergeStreams,
              terminal: spec.window?.size(),
            },
      );
    } catch (error) {
      throw error instanceof SpawnError ? new CommandError('cannot-run', error.exitCode, error.message) : error;
    }
  }

  /** Resolves once nothing of the child is left, with an error if that took SIGKILL. */
  async #stop(child: Child, cause: Cause): Promise<CommandError | undefined> {
    this.#relay.hurry();
    if (cause.type !== 'signal') this.#observer.emit({ type: 'ending' });
    if (cause.type === 'exit' && !(await child.tree.outlived)) return child.closed.then(() => undefined);
    if (cause.type !== 'signal') this.#leaving?.(cause.type === 'probe' || cause.status.code !== 0);

    const ladder = new StopLadder(child.tree, this.#spec, this.#observer);
    const signal = cause.type === 'signal' ? cause.signal : 'SIGTERM';
    const heardFromTerminal = this.#sharesTerminal && signal === 'SIGINT';
    const climbing = ladder.climb(
      heardFromTerminal ? undefined : signal,
      cause.type === 'exit' ? undefined : this.#spec.stop?.run,
    );
    let acted = cause.type === 'signal' ? 1 : 0;
    const unsubscribe = this.#signals.subscribe((later) => acted-- <= 0 && ladder.escalate(later));
    const reason = await climbing;
    unsubscribe();
    await child.closed;
    return reason === undefined ? undefined : new CommandError('killed', 137, `was killed: ${reason}`);
  }

  async #reportExit(child: Child, cause: Cause): Promise<void> {
    await this.#relay.flush();
    this.#observer.emit({ type: 'exited', asked: cause.type !== 'exit', ...(await child.tree.exit) });
  }
}
