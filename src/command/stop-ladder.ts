import type { CommandHost, ExitStatus, ProcessTree } from '../os/host.ts';
import type { CommandLine } from '../os/spawn/command-line.ts';
import { describeExit, LeaseLapsedError, runBriefly } from '../os/spawn/run-briefly.ts';
import type { Signal } from '../runner/signals.ts';
import { plainReason } from '../util/errors.ts';
import { isShortage } from '../util/shortage.ts';
import { sleep } from '../util/sleep.ts';
import { Relay } from './relay.ts';
import { RETRY_SPAWN_MS } from './spawn-queue.ts';
import { type CommandObserver, type CommandSpec, DEFAULT_STOP_TIMEOUT_MS, MAIN_LEFTOVERS_TIMEOUT_MS } from './spec.ts';

const SLOW_NOTICE_MS = 1000;
const RESUME_ALL_MS = 250;

/** Stops one process tree: by its stop command or a signal, then by SIGKILL at the timeout or on a second SIGINT. */
export class StopLadder {
  readonly #tree: ProcessTree;
  readonly #spec: CommandSpec;
  readonly #observer: CommandObserver;
  readonly #host: CommandHost;
  readonly #killed = new AbortController();
  readonly #hadExited: boolean;
  #killedLeftovers = false;
  #treeGone = false;
  #hasStopCommand = false;
  #interrupts = 0;

  constructor(tree: ProcessTree, spec: CommandSpec, observer: CommandObserver, host: CommandHost) {
    this.#host = host;
    this.#tree = tree;
    this.#spec = spec;
    this.#observer = observer;
    this.#hadExited = !tree.programAlive;
  }

  /** Whether SIGKILL came only after the command itself had exited. */
  get killedLeftovers(): boolean {
    return this.#killedLeftovers;
  }

  /**
   * Whether what is still running is only what the program left behind. If the command ends during the stop, it may have
   * been a shell around the real program, so that does not count, except for the main process of `--init`.
   */
  get #onlyLeftovers(): boolean {
    return this.#spec.isMain ? !this.#tree.programAlive : this.#hadExited && !this.#hasStopCommand;
  }

  /**
   * Resolves once the process tree and the stop command are gone, with the reason if SIGKILL was needed.
   * `asked` is absent when the terminal has already signalled the processes. Then only the timeout applies.
   */
  async climb(asked: Signal | undefined, stopCommand: CommandLine | undefined): Promise<string | undefined> {
    const usualTimeout = this.#spec.isMain && this.#hadExited ? MAIN_LEFTOVERS_TIMEOUT_MS : DEFAULT_STOP_TIMEOUT_MS;
    const { timeout = usualTimeout, signal = asked } = this.#spec.stop ?? {};
    this.#hasStopCommand = stopCommand !== undefined;
    const { emit } = this.#observer;
    const { clock } = this.#host;
    const late = (): void =>
      this.#kill(`${this.#onlyLeftovers ? 'they' : 'it'} did not stop within ${timeout / 1000}s`);
    const timers = [clock.after(timeout, late)];
    if (timeout > SLOW_NOTICE_MS) {
      const killInMs = timeout - SLOW_NOTICE_MS;
      const notice = (): void => emit({ type: 'slow-stop', killInMs, ...(this.#onlyLeftovers && { leftovers: true }) });
      timers.push(clock.after(SLOW_NOTICE_MS, notice));
    }
    // SIGCONT follows the stop signal only to the processes that get it, and they may wait for a suspended worker.
    // So the whole tree is continued a little later, or at once if we send no signal first.
    const resumeAll = (): void => void this.#tree.resume();
    if (stopCommand !== undefined || !asked) resumeAll();
    else timers.push(clock.after(Math.min(RESUME_ALL_MS, timeout / 2), resumeAll));
    const gone = this.#tree.gone.then(() => {
      this.#treeGone = true;
    });
    if (asked === 'SIGINT' || !asked) this.#interrupts++;
    if (asked === 'SIGKILL') this.#kill('it was told to end at once');
    else {
      const handled = stopCommand !== undefined && (await this.#runStopCommand(stopCommand, timeout));
      // A task's stop command undoes its work. It may not end a task that is still running, so that gets the signal too.
      const stillWorking = this.#spec.task && this.#tree.leaderAlive;
      if (signal && (!handled || stillWorking)) this.#send(signal);
    }
    await gone;
    for (const cancel of timers) cancel();
    return this.#killed.signal.reason;
  }

  /** Takes a signal that arrived after the stop began. */
  escalate(signal: Signal): void {
    const { run, signal: ownSignal } = this.#spec.stop ?? {};
    if (signal === 'SIGKILL') this.#kill('it was told to end at once');
    else if (signal === 'SIGINT' && ++this.#interrupts > 1) this.#kill('it was interrupted twice');
    // A program with its own stop signal or command may read any other signal differently, so none is passed on.
    else if (!run && !ownSignal && !this.#treeGone) this.#send(signal);
  }

  #send(signal: Signal): void {
    const tree = this.#tree;
    const toAll = (): void => void (this.#treeGone || tree.terminate(signal));
    if (this.#spec.stop?.group !== false || !tree.leaderAlive) toAll();
    else tree.notify(signal).then(() => tree.exit.then(toAll), toAll);
  }

  #kill(reason: string): void {
    if (this.#killed.signal.aborted) return;
    this.#killedLeftovers = this.#onlyLeftovers;
    this.#observer.emit({ type: 'killing', reason, ...(this.#killedLeftovers && { leftovers: true }) });
    this.#killed.abort(reason);
    this.#tree.terminate('SIGKILL');
  }

  async #programPid(): Promise<number | undefined> {
    try {
      return (await this.#tree.programPids('SIGTERM'))[0];
    } catch {
      // Without the process table, a wrapping shell cannot be looked through.
      return this.#tree.programAlive ? this.#tree.mainPid : undefined;
    }
  }

  /** Resolves with whether the stop command succeeded. */
  async #runStopCommand(line: CommandLine, timeout: number): Promise<boolean> {
    const relay = new Relay(this.#observer, this.#host.clock);
    relay.hurry();
    const pid = await this.#programPid();
    const launch = { ...this.#spec, env: { ...this.#spec.env, JANN_PID: pid?.toString() } };
    const { clock } = this.#host;
    // If it cannot be started, half of the time is left for the signal.
    const giveUpAt = clock.now() + timeout / 2;
    const attempt = (): Promise<ExitStatus> =>
      runBriefly(this.#host, line, launch, this.#killed.signal, relay).catch(async (error) => {
        const retries = isShortage(error) && clock.now() + RETRY_SPAWN_MS <= giveUpAt;
        if (retries && (await sleep(RETRY_SPAWN_MS, this.#killed.signal, clock))) return attempt();
        throw error;
      });
    const failure = await attempt()
      .then((status) => (status.code === 0 ? undefined : `failed: it ${describeExit(status)}`))
      .catch((error) => `${error instanceof LeaseLapsedError ? 'was not run' : 'failed'}: ${plainReason(error)}`);
    await relay.flush();
    if (failure && !this.#killed.signal.aborted) {
      this.#observer.emit({ type: 'warning', message: `its stop command ${failure}` });
    }
    return !failure;
  }
}
