import { deferred } from '../runner/deferred.ts';
import { background, failureOf, type Process } from '../runner/runner.ts';
import type { Signal } from '../runner/signals.ts';
import type { Member } from './member.ts';
import type { MemberExit } from './trace.ts';

export type StopOrder = 'together' | 'forward' | 'reverse';

export interface CrewOptions {
  readonly stopOrder: StopOrder;
  readonly terminationSignal: Signal | 'none';
  /** Called once for each member, after the crew has reacted to its end. */
  readonly onExit: (exit: MemberExit) => void;
}

interface Seat {
  readonly process: Process;
  asked: boolean;
}

/** The running members of one group, and the rules for stopping them that every kind of group shares. */
export class Crew {
  readonly #options: CrewOptions;
  readonly #seats = new Map<string, Seat>();
  #stopSignal: Signal | undefined;
  #intact = true;
  #emptied = deferred();

  constructor(options: CrewOptions) {
    this.#options = options;
  }

  get size(): number {
    return this.#seats.size;
  }

  get stopping(): boolean {
    return this.#stopSignal !== undefined;
  }

  /** True until a signal arrives or a member ends that was meant to stay. */
  get intact(): boolean {
    return this.#intact && !this.stopping;
  }

  get(name: string): Process | undefined {
    return this.#seats.get(name)?.process;
  }

  start({ name, runner, task = false }: Member): Process {
    // The member takes its seat before its code runs, because that code may signal or insert into this very group.
    const process = background(async (signals, ready) => {
      await undefined;
      await runner(signals, ready);
      if (task) ready();
    });
    const seat = { process, asked: false };
    this.#seats.set(name, seat);
    void failureOf(process).then((error) => {
      this.#seats.delete(name);
      if (!seat.asked && (error || !task)) this.#memberLost();
      this.#askNext();
      this.#options.onExit({ name, error, asked: seat.asked, at: performance.now() });
      if (this.size === 0) {
        this.#emptied.resolve();
        this.#emptied = deferred();
      }
    });
    return process;
  }

  /** The first signal begins the stop. Later ones reach whoever is stopping; SIGKILL waits for nobody's turn. */
  signal(signal: Signal): void {
    const first = !this.stopping;
    this.#stopSignal ??= signal;
    const everyone = signal === 'SIGKILL' || (first && this.#options.stopOrder === 'together');
    for (const seat of [...this.#seats.values()]) {
      if (everyone || seat.asked) ask(seat, signal);
    }
    this.#askNext();
  }

  /** Resolves once no member is running. */
  async empty(): Promise<void> {
    while (this.size > 0) await this.#emptied.promise;
  }

  #memberLost(): void {
    this.#intact = false;
    const { terminationSignal } = this.#options;
    if (terminationSignal !== 'none' && !this.stopping) this.signal(terminationSignal);
  }

  #askNext(): void {
    const { stopOrder } = this.#options;
    if (!this.#stopSignal || stopOrder === 'together') return;
    const next = [...this.#seats.values()].at(stopOrder === 'forward' ? 0 : -1);
    if (next && !next.asked) ask(next, this.#stopSignal);
  }
}

function ask(seat: Seat, signal: Signal): void {
  seat.asked = true;
  seat.process.signal(signal);
}
