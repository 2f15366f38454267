import { background, failureOf, type Leaving, type Process } from '../runner/runner.ts';
import type { Signal } from '../runner/signals.ts';
import { deferred } from '../util/deferred.ts';
import { type Member, settleTask } from './member.ts';
import type { MemberExit } from './trace.ts';

export type StopOrder = 'together' | 'forward' | 'reverse';

export interface RunningMembersOptions {
  readonly stopOrder: StopOrder;
  readonly terminationSignal: Signal | 'none';
  /** Tells the parent group that this group is going to end. */
  readonly leaving: Leaving | undefined;
  /** Called once for each member, after the group has reacted to its end. */
  readonly onExit: (exit: MemberExit) => void;
}

interface RunningMember {
  readonly process: Process;
  /** Whether its turn to stop has come. */
  askedToStop: boolean;
  /** Set once it has called `leaving`. When its turn to stop comes, this is called instead of sending it a signal. */
  proceed?: () => void;
}

/** The running members of one group, and the rules for stopping them that every kind of group shares. */
export class RunningMembers {
  readonly #options: RunningMembersOptions;
  readonly #members = new Map<string, RunningMember>();
  #stopSignal: Signal | undefined;
  #lost = false;
  #emptied = deferred();

  constructor(options: RunningMembersOptions) {
    this.#options = options;
  }

  get size(): number {
    return this.#members.size;
  }

  /** Whether it is stopping, or is waiting for its turn to. */
  get ending(): boolean {
    return this.#stopSignal !== undefined || (this.#lost && this.#options.terminationSignal !== 'none');
  }

  /** True until a signal arrives, a service ends or a task fails. */
  get intact(): boolean {
    return !this.#lost && !this.ending;
  }

  get(name: string): Process | undefined {
    return this.#members.get(name)?.process;
  }

  start(given: Member): Process {
    const { name, runner, task } = settleTask(given);
    const leaving: Leaving = (failed, proceed = () => {}) => {
      const matters = (failed || !task) && !member.askedToStop && !member.proceed;
      if (matters) member.proceed = proceed;
      if (matters) this.#memberLost(failed);
      if (!matters || !this.ending) proceed();
    };
    // The member is registered before its code runs, because that code may signal or insert into this very group.
    const process = background(async (signals, ready) => {
      await undefined;
      await runner(signals, ready, leaving);
      if (task) ready();
    });
    const member: RunningMember = { process, askedToStop: false };
    this.#members.set(name, member);
    void failureOf(process).then((error) => {
      const asked = member.askedToStop && !member.proceed;
      this.#members.delete(name);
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

  /**
   * The first signal begins the stop. Later ones go to the members that are already stopping, and SIGKILL goes to all
   * members at once.
   */
  signal(signal: Signal): void {
    const first = this.#stopSignal === undefined;
    this.#stopSignal ??= signal;
    for (const member of [...this.#members.values()]) {
      if (signal === 'SIGKILL' || (member.askedToStop && !first)) {
        member.askedToStop = true;
        member.process.signal(signal);
      } else if (first && this.#options.stopOrder === 'together') ask(member, signal);
    }
    this.#askNext();
  }

  /** Asks one member to stop. Its end does not stop the others. */
  dismiss(name: string, signal: Signal): void {
    const member = this.#members.get(name);
    if (member && !member.askedToStop) ask(member, signal);
  }

  /** Resolves once no member is running. */
  async empty(): Promise<void> {
    while (this.size > 0) await this.#emptied.promise;
  }

  /**
   * Reacts to a member that ends unasked. The others are stopped only when the parent group says that it is this
   * group's turn, so that the members that depend on this group stop first.
   */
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
    const next = [...this.#members.values()].at(stopOrder === 'forward' ? 0 : -1);
    if (next && !next.askedToStop) ask(next, this.#stopSignal);
  }
}

function ask(member: RunningMember, signal: Signal): void {
  member.askedToStop = true;
  if (member.proceed) member.proceed();
  else member.process.signal(signal);
}
