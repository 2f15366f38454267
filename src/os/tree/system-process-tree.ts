import { setTimeout as delay } from 'node:timers/promises';
import { deferred } from '../../util/deferred.ts';
import { type Deadline, isOverdue } from '../guardian/deadline.ts';
import type { GuardianEntry } from '../guardian/guardian.ts';
import { DaemonWatch } from './daemon-watch.ts';
import type { DescendantScanner, ScannedTree } from './descendant-scanner.ts';
import { isForbidden, kill } from './kill.ts';
import { ignores, isShellWithoutTrap, type Survivor, topLevel } from './process-info.ts';
import type { ProcessInfo, Reaper } from './process-table.ts';
import type { ExitStatus, ProcessTree, Usage } from './process-tree.ts';
import { suspendProcesses } from './suspend-processes.ts';
import { TreeSignaller } from './tree-signaller.ts';

type Signal = NodeJS.Signals;

interface Leader {
  readonly pid: number;
  readonly mark: string;
  /** Whether it leads a session and process group of its own, rather than sharing ours. */
  readonly detached: boolean;
  readonly exit: Promise<ExitStatus>;
  /** Whether its session has a terminal, so that its end sends SIGHUP to the rest of its group. */
  readonly holdsTerminal: boolean;
  readonly daemon: boolean;
  readonly deadlines?: readonly Deadline[] | undefined;
}

interface Trackers {
  readonly guardianEntry: GuardianEntry;
  /** Without one, only the leader's process group is followed. */
  readonly scanner: DescendantScanner | undefined;
  readonly reaper: Reaper | undefined;
}

/** A stop signal waits no longer than this for a snapshot. */
const SNAPSHOT_WAIT_MS = 2000;
const LONGEST_POLL_MS = { stopping: 25, daemon: 200, leftovers: 1000 };

/** A real child process with all its descendants. */
export class SystemProcessTree implements ProcessTree, ScannedTree {
  readonly pid: number;
  readonly mark: string;
  readonly exit: Promise<ExitStatus>;
  readonly outlived: Promise<boolean>;
  readonly gone: Promise<void>;
  leaderAlive = true;
  abandoned: readonly number[] = [];

  readonly #leader: Leader;
  readonly #trackers: Trackers;
  readonly #daemon: DaemonWatch | undefined;
  readonly #givenUp = deferred<ExitStatus>();
  #stop: TreeSignaller | undefined;
  #cpuSeconds = 0;
  #isGone = false;
  /** False once the id of the leader's group may have been reused. */
  #ownsGroup: boolean;
  #keepsLeader = false;
  #isLeaderReaped = false;
  #rescan = (): void => {};

  constructor(leader: Leader, trackers: Trackers) {
    this.pid = leader.pid;
    this.mark = leader.mark;
    this.#leader = leader;
    this.#trackers = trackers;
    this.#ownsGroup = leader.detached;
    this.#daemon = leader.daemon ? new DaemonWatch(trackers.reaper, () => this.#rescan()) : undefined;
    trackers.guardianEntry.setTarget(this.#leaderTarget);
    trackers.scanner?.add(this);
    void leader.exit.then(() => {
      this.#isLeaderReaped = true;
    });
    this.exit = Promise.race([leader.exit, this.#givenUp.promise]).then((status) => {
      this.leaderAlive = false;
      return status;
    });
    const leftBehind = this.exit.then(() => this.#survivors());
    this.gone = leftBehind.then((survivors) => this.#followUntilGone(survivors));
    this.outlived = leftBehind.then((survivors) => survivors.length > 0);
  }

  get mainPid(): number {
    return this.#daemon?.mainPid ?? this.pid;
  }

  get programAlive(): boolean {
    return this.#daemon ? !this.#isGone : this.leaderAlive;
  }

  get daemonExit(): ExitStatus | undefined {
    return this.#daemon?.exit;
  }

  get #leaderTarget(): number {
    return this.#leader.detached ? -this.pid : this.pid;
  }

  async notify(signal: Signal): Promise<void> {
    for (const pid of await this.programPids(signal)) kill(pid, signal);
  }

  async programPids(signal: Signal): Promise<number[]> {
    const processes = await this.#processes();
    const programsOf = (info: ProcessInfo): number[] => {
      const children = processes.filter(({ parent }) => parent === info.pid);
      return isShellWithoutTrap(info, signal) && children.length > 0 ? children.flatMap(programsOf) : [info.pid];
    };
    if (!this.leaderAlive) return this.#daemon ? topLevel(processes).flatMap(programsOf) : [];
    const leader = processes.find(({ pid }) => pid === this.pid);
    return leader ? programsOf(leader) : [this.pid];
  }

  async usage(): Promise<Usage | undefined> {
    const table = this.#trackers.scanner?.table;
    if (!table) return undefined;
    const processes = await this.#processes();
    if (this.leaderAlive && processes.length === 0) return undefined;
    const memoryBytes = processes.reduce((sum, { pid }) => sum + (table.residentBytes(pid) ?? 0), 0);
    const cpuMs = processes.reduce((sum, { cpuSeconds }) => sum + Math.round(cpuSeconds * 1000), 0);
    // The sum falls when an orphan ends, but a counter must not.
    this.#cpuSeconds = Math.max(this.#cpuSeconds, cpuMs / 1000);
    return { memoryBytes, cpuSeconds: this.#cpuSeconds };
  }

  terminate(signal: Signal): void {
    if (this.#stop?.signal === 'SIGKILL') return;
    // Past a deadline the guardian suspends the tree, and then kills it. The SIGCONT that follows any other signal would
    // let it run in between, beside the next holder of its lock.
    this.#stop = new TreeSignaller(isOverdue(this.#leader.deadlines) ? 'SIGKILL' : signal);
    if (this.leaderAlive) void this.#signalLeader(this.#stop);
    this.#rescan();
  }

  suspend(): Promise<() => void> {
    // The guardian of a jann below us has to stay awake, to kill that jann's members when their lease ends.
    const mayBeSuspended = ({ session }: ProcessInfo): boolean => !this.#trackers.scanner?.table.isGuardian?.(session);
    const list = async (): Promise<ProcessInfo[]> => (await this.#processes()).filter(mayBeSuspended);
    return suspendProcesses(list, this.leaderAlive ? this.#leaderTarget : undefined);
  }

  async resume(): Promise<void> {
    const survivors = await this.#survivors();
    if (isOverdue(this.#leader.deadlines)) return this.terminate('SIGKILL');
    for (const { pid } of survivors) kill(pid, 'SIGCONT');
    if (this.leaderAlive && !this.#keepsLeader) kill(this.#leaderTarget, 'SIGCONT');
  }

  async #signalLeader(stop: TreeSignaller): Promise<void> {
    const gentle = stop.signal !== 'SIGKILL';
    const snapshots = gentle && this.#trackers.scanner?.table.refresh !== undefined;
    // macOS hides the marks of its own programs, so descendants are noted while their parents still live.
    // The group is suspended for that time, so that it does no more than if it had been signalled at once.
    if (snapshots) {
      if (this.#leader.detached) kill(-this.pid, 'SIGSTOP');
      await Promise.race([this.#survivors(), delay(SNAPSHOT_WAIT_MS, undefined, { ref: false })]);
    }
    const leader = this.leaderAlive && this.#leader.holdsTerminal && gentle ? this.#read(this.pid) : undefined;
    if (leader && isShellWithoutTrap(leader, stop.signal)) {
      this.#keepsLeader = true;
      kill(this.pid, 'SIGSTOP');
      // SIGSTOP takes a moment to act, and until then the stop signal would still kill the shell.
      for (let reads = 0; !snapshots && reads < 10_000 && this.#read(this.pid)?.running; reads++);
      void this.#keepLeaderUntilLast(stop.signal);
    }
    if (!this.leaderAlive) return;
    stop.send(this.#leaderTarget, { thenContinue: !this.#keepsLeader });
    if (!gentle && isForbidden(this.pid)) this.#givenUp.resolve({ code: null, signal: null });
  }

  /** Keeps a wrapping shell suspended until the rest of its group has stopped. Its end would send them SIGHUP. */
  async #keepLeaderUntilLast(signal: Signal): Promise<void> {
    await this.resume();
    const stopping = (survivor: Survivor): boolean => survivor.group === this.pid && !ignores(survivor, signal);
    while (this.leaderAlive && (await this.#survivors()).some(stopping)) await delay(LONGEST_POLL_MS.stopping);
    this.#keepsLeader = false;
    if (this.leaderAlive) kill(this.pid, 'SIGCONT');
  }

  async #followUntilGone(leftBehind: Survivor[]): Promise<void> {
    const { guardianEntry, scanner, reaper } = this.#trackers;
    let pause = 1;
    for (let survivors = leftBehind; survivors.length > 0; survivors = await this.#poll(survivors)) {
      if (isOverdue(this.#leader.deadlines)) this.terminate('SIGKILL');
      const sigchldWillTell = this.#retarget(survivors);
      this.#stop?.sendToAll(this.#nextToStop(survivors), this.#read(process.pid)?.session);
      pause = Math.min(pause * 1.5, LONGEST_POLL_MS[this.#stop ? 'stopping' : this.#daemon ? 'daemon' : 'leftovers']);
      await new Promise<void>((resolve) => {
        const timer = sigchldWillTell && !this.#stop ? undefined : setTimeout(resolve, pause);
        this.#rescan = () => {
          clearTimeout(timer);
          pause = 1;
          resolve();
        };
      });
    }
    this.#isGone = true;
    // A scan may see a daemon's end before its SIGCHLD is handled.
    if (this.#daemon) reaper?.reap();
    guardianEntry.release();
    scanner?.remove(this);
  }

  /**
   * Keeps the guardian and the scanner off the leader's group and session ids once they may be empty, since the
   * kernel then reuses them. Returns whether SIGCHLD will report the tree's end, so that it need not be polled.
   */
  #retarget(survivors: readonly Survivor[]): boolean {
    const { guardianEntry, scanner } = this.#trackers;
    const roots = this.#daemon ? topLevel(survivors) : [];
    if (this.#daemon?.update(roots) && roots[0]) {
      // The pid of an adopted child is not reused before we have reaped it.
      const { pid, group } = roots[0];
      guardianEntry.setTarget(group === pid ? -pid : pid);
      scanner?.forgetSession(this);
      this.#ownsGroup = false;
      return true;
    }
    guardianEntry.setTarget(survivors.some(({ group }) => group === this.pid) ? -this.pid : undefined);
    return false;
  }

  /** A snapshot starts a process, so an idle tree takes one only when a survivor or the leader's group has ended. */
  async #poll(survivors: Survivor[]): Promise<Survivor[]> {
    const unchanged = ({ pid, group }: Survivor): boolean => kill(pid, 0) && (group !== this.pid || kill(-group, 0));
    const idle = !this.#stop && this.#trackers.scanner?.table.refresh !== undefined;
    return idle && survivors.every(unchanged) ? survivors : this.#survivors();
  }

  #nextToStop(survivors: readonly Survivor[]): readonly Survivor[] {
    const groups = this.#daemon ? topLevel(survivors).map(({ group }) => group) : [this.pid];
    const first = survivors.filter(({ group }) => groups.includes(group));
    return first.length > 0 && this.#stop?.signal !== 'SIGKILL' ? first : survivors;
  }

  #read(pid: number): ProcessInfo | undefined {
    return this.#trackers.scanner?.table.read(pid);
  }

  async #processes(): Promise<ProcessInfo[]> {
    const descendants = (await this.#trackers.scanner?.descendants(this)) ?? [];
    const leader = this.leaderAlive ? this.#read(this.pid) : undefined;
    return leader ? [leader, ...descendants] : descendants;
  }

  /** The descendants that we may signal. Waiting for any other might never end. */
  async #survivors(): Promise<Survivor[]> {
    const { scanner } = this.#trackers;
    const { pid } = this;
    const ended = !this.leaderAlive;
    const descendants = (await scanner?.descendants(this)) ?? [];
    const pids = descendants.map((descendant) => descendant.pid);
    this.abandoned = [...new Set(this.#isLeaderReaped ? pids : [pid, ...pids])].filter(isForbidden);
    const seen = descendants.filter((survivor) => kill(survivor.pid, 0));
    if (!ended || seen.some(({ group }) => group === pid)) return seen;
    // The group may hold processes that the table does not show, as under hidepid.
    this.#ownsGroup &&= !scanner?.sawZombieIn(pid) && kill(-pid, 0);
    const wholeGroup = { pid, parent: 0, group: pid, session: pid, startTime: 0, ignoredSignals: 0 };
    return this.#ownsGroup ? [...seen, wholeGroup] : seen;
  }
}
