import { constants } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import type { GuardianEntry } from '../guardian/guardian.ts';
import { hasProcfs, type ProcessInfo, readProcess } from '../linux/procfs.ts';
import { type ScannedTree, scanner } from './descendant-scanner.ts';
import { kill } from './kill.ts';
import { type Usage, usageOf } from './usage.ts';

type Signal = NodeJS.Signals;
type Survivor = Pick<ProcessInfo, 'pid' | 'group' | 'session' | 'ignoredSignals'>;

export interface ExitStatus {
  readonly code: number | null;
  readonly signal: Signal | null;
}

export interface Leader {
  readonly pid: number;
  readonly mark: string;
  /** Whether it leads a session and process group of its own, or shares ours. */
  readonly detached: boolean;
  readonly exit: Promise<ExitStatus>;
  readonly guardianEntry: GuardianEntry;
  /** Whether it leads a session with a terminal, so that its end sends SIGHUP to the rest of its group. */
  readonly holdsTerminal: boolean;
}

const SHELL = /^(ba|da|a|z|k)?sh$/;
const LONGEST_POLL_MS = { stopping: 25, idle: 1000 };

/** A child process with all its descendants: its process group and, on Linux, those that left it. */
export class ProcessTree implements ScannedTree {
  readonly pid: number;
  readonly mark: string;
  /** The end of the leader. */
  readonly exit: Promise<ExitStatus>;
  /** Resolves once the leader has ended, with whether it left processes behind. */
  readonly outlived: Promise<boolean>;
  /** The end of the last process. */
  readonly gone: Promise<void>;
  leaderAlive = true;

  readonly #detached: boolean;
  readonly #holdsTerminal: boolean;
  readonly #told = new Set<number>();
  readonly #toldAgain = new Set<number>();
  #stopSignal: Signal | undefined;
  #cpuSeconds = 0;
  readonly #guardianEntry: GuardianEntry;
  #lookNow = (): void => {};

  constructor({ pid, mark, detached, exit, guardianEntry, holdsTerminal }: Leader) {
    this.pid = pid;
    this.mark = mark;
    this.#detached = detached;
    this.#holdsTerminal = holdsTerminal;
    this.#guardianEntry = guardianEntry;
    guardianEntry.setTarget(detached ? -pid : pid);
    if (hasProcfs()) scanner.add(this);
    this.exit = exit.finally(() => {
      this.leaderAlive = false;
    });
    const leftBehind = this.exit.then(() => this.#survivors());
    this.outlived = leftBehind.then((survivors) => survivors.length > 0);
    this.gone = leftBehind.then((survivors) => this.#watch(survivors));
  }

  /** Signals the program without stopping it: not its workers, nor a wrapping shell that would die of the signal. */
  async notify(signal: Signal): Promise<void> {
    for (const pid of await this.programPids(signal)) kill(pid, signal);
  }

  /** The leader; or if that is a shell with no trap for `signal`, the programs that it is running. */
  async programPids(signal: Signal): Promise<number[]> {
    const processes = await this.#processes();
    const programsOf = (info: ProcessInfo): number[] => {
      const { pid } = info;
      const children = processes.filter(({ parent }) => parent === pid);
      return diesInPlaceOfItsProgram(info, signal) && children.length > 0 ? children.flatMap(programsOf) : [pid];
    };
    const leader = processes.find(({ pid }) => pid === this.pid);
    return leader ? programsOf(leader) : this.leaderAlive ? [this.pid] : [];
  }

  /** Absent where the system does not tell. */
  async usage(): Promise<Usage | undefined> {
    if (!hasProcfs()) return undefined;
    const { memoryBytes, cpuSeconds } = usageOf(await this.#processes());
    // An orphan that ends takes its time with it, and a counter must not fall.
    this.#cpuSeconds = Math.max(this.#cpuSeconds, cpuSeconds);
    return { memoryBytes, cpuSeconds: this.#cpuSeconds };
  }

  /**
   * Signals the process group. Descendants outside it get the signal once the group is empty,
   * so that a server whose workers have their own sessions can stop them its own way.
   */
  terminate(signal: Signal): void {
    if (this.#stopSignal === 'SIGKILL') return;
    this.#stopSignal = signal;
    this.#told.clear();
    const leader = this.#holdsTerminal && this.leaderAlive && signal !== 'SIGKILL' ? readProcess(this.pid) : undefined;
    if (leader && diesInPlaceOfItsProgram(leader, signal)) void this.#keepLeaderUntilLast(signal);
    if (this.leaderAlive) this.#tell(this.#detached ? -this.pid : this.pid, signal);
    this.#lookNow();
  }

  /** Freezes a wrapping shell, with its signal pending, so that its end hangs up on nobody who is still stopping. */
  async #keepLeaderUntilLast(signal: Signal): Promise<void> {
    kill(this.pid, 'SIGSTOP');
    // SIGSTOP takes a moment, and until it has, a deadly signal would still kill.
    for (let looks = 0; looks < 10_000 && readProcess(this.pid)?.running; looks++);
    const stopping = ({ group, ignoredSignals }: Survivor): boolean =>
      group === this.pid && !includes(ignoredSignals, signal);
    while (this.leaderAlive && (await this.#survivors()).some(stopping)) await delay(LONGEST_POLL_MS.stopping);
    if (this.leaderAlive) kill(this.pid, 'SIGCONT');
  }

  async #watch(leftBehind: Survivor[]): Promise<void> {
    let pause = 1;
    for (let survivors = leftBehind; survivors.length > 0; survivors = await this.#survivors()) {
      // An empty group's id may be given to a stranger.
      if (!survivors.some(({ group }) => group === this.pid)) this.#guardianEntry.setTarget(undefined);
      if (this.#stopSignal) this.#press(survivors, this.#stopSignal);
      pause = Math.min(pause * 1.5, this.#stopSignal ? LONGEST_POLL_MS.stopping : LONGEST_POLL_MS.idle);
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, pause);
        this.#lookNow = () => {
          clearTimeout(timer);
          pause = 1;
          resolve();
        };
      });
    }
    this.#guardianEntry.release();
    scanner.remove(this);
  }

  async #processes(): Promise<ProcessInfo[]> {
    if (!hasProcfs()) return [];
    const descendants = await scanner.descendants(this);
    const leader = this.leaderAlive ? readProcess(this.pid) : undefined;
    return leader ? [leader, ...descendants] : descendants;
  }

  /** Only what we may signal counts: waiting for anything else might never end. */
  async #survivors(): Promise<Survivor[]> {
    if (hasProcfs()) return (await scanner.descendants(this)).filter(({ pid }) => kill(pid, 0));
    const { pid } = this;
    return this.#detached && kill(-pid, 0) ? [{ pid, group: pid, session: pid, ignoredSignals: 0 }] : [];
  }

  #press(survivors: Survivor[], signal: Signal): void {
    const inGroup = survivors.filter(({ group }) => group === this.pid);
    const ownSession = readProcess(process.pid)?.session;
    if (signal === 'SIGKILL') this.#told.clear();
    for (const { pid, group, session, ignoredSignals } of signal === 'SIGKILL' || !inGroup.length
      ? survivors
      : inGroup) {
      // Another session holds nothing but our descendants. In our own, a group may hold strangers.
      this.#tell(session === ownSession ? pid : -group, signal);
      // A shell starts its background jobs with SIGINT and SIGQUIT ignored: they heard nothing.
      const deaf = signal !== 'SIGTERM' && includes(ignoredSignals, signal);
      if (deaf && !this.#toldAgain.has(pid)) {
        this.#toldAgain.add(pid);
        kill(pid, 'SIGTERM');
      }
    }
  }

  #tell(target: number, signal: Signal): void {
    if (this.#told.has(target)) return;
    this.#told.add(target);
    kill(target, signal);
  }
}

function diesInPlaceOfItsProgram({ name, caughtSignals }: ProcessInfo, signal: Signal): boolean {
  return SHELL.test(name) && !includes(caughtSignals, signal);
}

function includes(signalMask: number, signal: Signal): boolean {
  return (signalMask & (1 << (constants.signals[signal] - 1))) !== 0;
}
