import type { Child, Clock, CommandHost } from '../os/host.ts';
import { SpawnError } from '../os/spawn/child.ts';
import type { Priority } from '../os/spawn/resource-limits.ts';
import type { Signals } from '../runner/signals.ts';
import { plainReason } from '../util/errors.ts';
import { isShortage } from '../util/shortage.ts';

/** How long a spawn waits when no task is running whose end could help it. */
const PATIENCE_MS = 5000;
export const RETRY_SPAWN_MS = 100;

export interface SpawnRequest {
  readonly isTask: boolean;
  readonly signals: Signals;
  attempt(priority: Priority): Promise<Child>;
  /** Called once, if the spawn has to wait. */
  delayed(reason: string): void;
}

interface Waiter {
  wake(): void;
}

const queues = new WeakMap<CommandHost, SpawnQueue>();

/**
 * Delays the spawns of one Host while descriptors, processes or memory are short. Tasks wait in line, and leave room
 * for services: a backlog of jobs must not keep a service from restarting.
 */
export class SpawnQueue {
  readonly #clock: Clock;
  readonly #waitingTasks = new Set<Waiter>();
  #runningTasks = 0;
  #lastTaskEndedAt = -Infinity;
  #latestShortage = '';

  static of(host: CommandHost): SpawnQueue {
    const queue = queues.get(host) ?? new SpawnQueue(host.clock);
    queues.set(host, queue);
    return queue;
  }

  private constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Resolves with nothing if a signal comes first. Rejects with the shortage once waiting is of no more use. */
  async spawn(request: SpawnRequest): Promise<Child | undefined> {
    const { isTask, signals } = request;
    const since = this.#clock.now();
    if (!isTask || this.#waitingTasks.size === 0) {
      const child = await this.#attempt(request, since);
      if (child) return child;
    }
    request.delayed(this.#latestShortage);
    const waiter: Waiter = { wake() {} };
    if (isTask) this.#waitingTasks.add(waiter);
    const unsubscribe = signals.subscribe(() => waiter.wake());
    try {
      while (!signals.signalled) {
        await this.#pause(waiter, !isTask || waiter === this.#firstInLine);
        const child = signals.signalled ? undefined : await this.#attempt(request, since);
        if (child) return child;
      }
      return undefined;
    } finally {
      unsubscribe();
      if (this.#waitingTasks.delete(waiter)) this.#firstInLine?.wake();
    }
  }

  get #firstInLine(): Waiter | undefined {
    return this.#waitingTasks.values().next().value;
  }

  /** Only a waiter whose turn it is `polls`. What is short may be freed by another program. */
  #pause(waiter: Waiter, polls: boolean): Promise<void> {
    return new Promise((resolve) => {
      const cancel = polls ? this.#clock.after(RETRY_SPAWN_MS, resolve) : undefined;
      waiter.wake = () => {
        cancel?.();
        resolve();
      };
    });
  }

  /** Resolves with nothing if it should be tried again. */
  async #attempt({ isTask, attempt }: SpawnRequest, since: number): Promise<Child | undefined> {
    const priority = isTask && this.#runningTasks > 0 ? 'low' : 'normal';
    if (isTask) this.#runningTasks++;
    try {
      const child = await attempt(priority);
      if (isTask) this.#follow(child);
      return child;
    } catch (error) {
      if (isTask) this.#runningTasks--;
      const waited = this.#clock.now() - Math.max(since, this.#lastTaskEndedAt);
      if (!isShortage(error) || (this.#runningTasks === 0 && waited >= PATIENCE_MS)) throw error;
      this.#latestShortage = error instanceof SpawnError ? error.reason : plainReason(error);
      return undefined;
    }
  }

  #follow(task: Child): void {
    void task.tree.exit.then(() => {
      this.#runningTasks--;
      this.#lastTaskEndedAt = this.#clock.now();
    });
    void task.closed.then(() => this.#firstInLine?.wake());
  }
}
