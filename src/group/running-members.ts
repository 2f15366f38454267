import { background, failureOf, type Leaving, type Process } from '../runner/runner.ts';
import type { Signal } from '../runner/signals.ts';
import { deferred } from '../util/deferred.ts';
import type { Member } from './member.ts';
import type { MemberExit } from './trace.ts';

export type StopOrder = 'together' | 'forward' | 'reverse';

export interface CrewOptions {
  readonly stopOrder: StopOrder;
  readonly terminationSignal: Signal | 'none';
  /** Tells the group around this one that it is going to end. */
  readonly leaving: Leaving | undefined;
  /** Called once for each member, after the crew has reacted to its end. */
  readonly onExit: (exit: MemberExit) => void;
}

interface Seat {
  readonly process: Process;
  /** Whether its turn to stop has come. */
  due: boolean;
  /** Set once it has said that it is ending by itself. It is then given its turn in place of a signal. */
  proceed?: () => void;
}

/** The running members of one group, and the rules for stopping them that every kind of group shares. */
export class Crew {
  readonly #options: CrewOptions;
  readonly #seats = new Map<string, Seat>();
  #stopSignal: Signal | undefined;
  #lost = false;
  #emptied = deferred();

  constructor(options: CrewOptions) {
    this.#options = options;
  }

  get size(): number {
    return this.#seats.size;
  }

  /** Whether it is stopping, or is waiting for its turn to. */
  get ending(): boolean {
    return this.#stopSignal !== undefined || (this.#lost && this.#options.terminationSignal !== 'none');
  }

  /** True until a signal arrives or a member ends that was meant to stay. */
  get intact(): boolean {
    return !this.#lost && !this.ending;
  }

  get(name: string): Process | undefined {
    return this.#seats.get(name)?.process;
  }

  start({ name, runner, task = false }: Member): Process {
    const leaving: Leaving = (failed, proceed = () => {}) => {
      const matters = (failed || !task) && !seat.due && !seat.proceed;
      if (matters) seat.proceed = proceed;
      if (matters) this.#memberLost(failed);
      if (!matters || !this.ending) proceed();
    };
    // The member takes its seat before its code runs, because that code may signal or insert into this very group.
    const process = background(async (signals, ready) => {
      await undefined;
      await runner(signals, ready, leaving);
      if (task) ready();
    });
    const seat: Seat = { process, due: false };
    this.#seats.set(name, seat);
    void failureOf(process).then((error) => {
      const asked = seat.due && !seat.proceed;
      this.#seats.delete(name);
      if (!asked && (error || !task)) this.#memberLost(error !== undefined);
      this.#askNext();
      this.#options.onExit({ name, error, asked, at: performance.now() });
      if (this.size === 0) {
        this.#emptied.resolve();
        this.#emptied = deferred();
      }
    });
    return process;
  }

  /** The first signal begins the stop. Later ones reach whoever is stopping; SIGKILL waits for nobody's turn. */
  signal(signal: Signal): void {
    const first = this.#stopSignal === undefined;
    this.#stopSignal ??= signal;
    for (const seat of [...this.#seats.values()]) {
      if (signal === 'SIGKILL' || (seat.due && !first)) {
        seat.due = true;
        seat.process.signal(signal);
      } else if (first && this.#options.stopOrder === 'together') ask(seat, signal);
    }
    this.#askNext();
  }

  /** Asks one member to stop, which is then no loss to the group. */
  dismiss(name: string, signal: Signal): void {
    const seat = this.#seats.get(name);
    if (seat && !seat.due) ask(seat, signal);
  }

  /** Resolves once no member is running. */
  async empty(): Promise<void> {
    while (this.size > 0) await this.#emptied.promise;
  }

  /** The other members are stopped in this group's own turn, so that what depends on them goes first. */
  #memberLost(failed: boolean): void {
    const { terminationSignal, leaving } = this.#options;
    const known = this.ending;
    this.#lost = true;
    if (known || terminationSignal === 'none') return;
    const terminate = (): void => {
      if (this.#stopSignal === undefined) this.signal(terminationSignal);
    };
    if (leaving) leaving(failed, terminate);
    else terminate();
  }

  #askNext(): void {
    const { stopOrder } = this.#options;
    if (!this.#stopSignal || stopOrder === 'together') return;
    const next = [...this.#seats.values()].at(stopOrder === 'forward' ? 0 : -1);
    if (next && !next.due) ask(next, this.#stopSignal);
  }
}

function ask(seat: Seat, signal: Signal): void {
  seat.due = true;
  if (seat.proceed) seat.proceed();
  else seat.process.signal(signal);
}
