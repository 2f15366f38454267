import type { Clock, ProcessTree, Usage } from '../../os/host.ts';
import type { Signal } from '../../runner/signals.ts';
import type { ErrorBoundary } from '../../util/error-boundary.ts';
import { waitAtMost } from '../../util/sleep.ts';

const MEASURE = 'measure memory and CPU time';
/** A scan waits while descriptors are short. Whoever asks for the status must not wait with it. */
const MEASURE_TIMEOUT_MS = 3000;

/** The processes of the members that have some. */
export class Processes {
  readonly #trees = new Map<string, ProcessTree>();
  readonly #boundary: ErrorBoundary;
  readonly #clock: Clock;

  constructor(boundary: ErrorBoundary, clock: Clock) {
    this.#clock = clock;
    this.#boundary = boundary;
  }

  /** How many members have processes. */
  get size(): number {
    return this.#trees.size;
  }

  add(name: string, tree: ProcessTree): void {
    this.#trees.set(name, tree);
    void tree.gone.then(() => this.#trees.get(name) === tree && this.#trees.delete(name));
  }

  /** The pid of a member's program, while that runs. What a task has left behind does not count. */
  pidOf(name: string): number | undefined {
    const tree = this.#trees.get(name);
    return tree?.programAlive ? tree.mainPid : undefined;
  }

  /** Passes a signal to every member's program, without stopping anything. A failure is a warning. */
  async forward(signal: Signal): Promise<void> {
    await this.#boundary.attemptAsync(`pass on ${signal}`, () => this.signal(signal, () => true));
  }

  /** Signals the programs of the wanted members, and resolves with their names. If one fails, the rest still get it. */
  async signal(signal: Signal, wanted: (name: string) => boolean): Promise<string[]> {
    const running = [...this.#trees].filter(([name, tree]) => wanted(name) && tree.programAlive);
    await Promise.all(running.map(async ([, tree]) => tree.notify(signal)));
    return running.map(([name]) => name);
  }

  /** Sends SIGKILL to all of a member's processes. To its controller that is an end like any other. */
  kill(name: string): void {
    this.#trees.get(name)?.terminate('SIGKILL');
  }

  /** By member. One that cannot be measured in time is left out. */
  async usage(wanted: (name: string) => boolean = () => true): Promise<Map<string, Usage>> {
    const usages = new Map<string, Usage>();
    const measuring = [...this.#trees]
      .filter(([name]) => wanted(name))
      .map(async ([name, tree]) => {
        const usage = await this.#boundary.attemptAsync(MEASURE, () => tree.usage());
        if (usage) usages.set(name, usage);
      });
    await waitAtMost(Promise.all(measuring), MEASURE_TIMEOUT_MS, this.#clock, () =>
      this.#boundary.report(MEASURE, new Error(`no answer within ${MEASURE_TIMEOUT_MS / 1000}s`)),
    );
    return usages;
  }
}
