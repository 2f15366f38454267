import { deferred } from '../../util/deferred.ts';
import type { GuardianEntry } from '../guardian/guardian.ts';
import { DaemonWatch } from './daemon-watch.ts';
import type { DescendantScanner, ScannedTree } from './descendant-scanner.ts';
import { isForbidden, kill } from './kill.ts';
import { LeaderSignaller } from './leader-signaller.ts';
import { isShellWithoutTrap, type Survivor, topLevel } from './process-info.ts';
import type { ProcessInfo, Reaper } from './process-table.ts';
import type { ExitStatus, ProcessTree, Usage } from './process-tree.ts';
import { suspendProcesses } from './suspend-processes.ts';
import { type Leader, TreeProcesses } from './tree-processes.ts';
import { TreeSignaller } from './tree-signaller.ts';

type Signal = NodeJS.Signals;

interface Trackers {
  readonly guardianEntry: GuardianEntry;
  /** Without one, only the leader's process group is followed. */
  readonly scanner: DescendantScanner | undefined;
  readonly reaper: Reaper | undefined;
}

const LONGEST_POLL_MS = { stopping: 25, daemon: 200, leftovers: 1000 };

/** A real child process with all its descendants. */
export class SystemProcessTree implements ProcessTree, ScannedTree {
  readonly pid: number;
  readonly mark: string;
  readonly exit: Promise<ExitStatus>;
  readonly outlived: Promise<boolean>;
  readonly gone: Promise<void>;
  leaderAlive = true;

  readonly #processes: TreeProcesses;
  readonly #leaderSignaller: LeaderSignaller;
  readonly #trackers: Trackers;
  readonly #daemon: DaemonWatch | undefined;
  readonly #givenUp = deferred<ExitStatus>();
  #stop: TreeSignaller | undefined;
  #cpuSeconds = 0;
  #isGone = false;
  #rescan = (): void => {};

  constructor(leader: Leader, trackers: Trackers) {
    this.pid = leader.pid;
    this.mark = leader.mark;
    this.#processes = new TreeProcesses(leader, this, trackers.scanner);
    this.#leaderSignaller = new LeaderSignaller(this.#processes, () => this.terminate('SIGKILL'));
    this.#trackers = trackers;
    this.#daemon = leader.daemon ? new DaemonWatch(trackers.reaper, () => this.#rescan()) : undefined;
    trackers.guardianEntry.setTarget(this.#processes.leaderTarget);
    trackers.scanner?.add(this);
    this.exit = Promise.race([leader.exit, this.#givenUp.promise]).then((status) => {
      this.leaderAlive = false;
      return status;
    });
    const leftBehind = this.exit.then(() => this.#processes.survivors());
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

  get abandoned(): readonly number[] {
    return this.#processes.abandoned;
  }

  async notify(signal: Signal): Promise<void> {
    for (const pid of await this.programPids(signal)) kill(pid, signal);
  }

  async programPids(signal: Signal): Promise<number[]> {
    const processes = await this.#processes.all();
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
    const processes = await this.#processes.all();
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
    this.#stop = new TreeSignaller(this.#processes.areOverdue ? 'SIGKILL' : signal);
    if (this.leaderAlive) void this.#leaderSignaller.stop(this.#stop);
    if (this.leaderAlive && this.#stop.signal === 'SIGKILL' && isForbidden(this.pid))
      this.#givenUp.resolve({ code: null, signal: null });
    this.#rescan();
  }

  suspend(): Promise<() => void> {
    // The guardian of a jann below us has to stay awake, to kill that jann's members when their lease ends.
    const mayBeSuspended = ({ session }: ProcessInfo): boolean => !this.#trackers.scanner?.table.isGuardian?.(session);
    const list = async (): Promise<ProcessInfo[]> => (await this.#processes.all()).filter(mayBeSuspended);
    return suspendProcesses(list, this.leaderAlive ? this.#processes.leaderTarget : undefined);
  }

  resume(): Promise<void> {
    return this.#leaderSignaller.resume();
  }

  async #followUntilGone(leftBehind: Survivor[]): Promise<void> {
    const { guardianEntry, scanner, reaper } = this.#trackers;
    let pause = 1;
    for (let survivors = leftBehind; survivors.length > 0; survivors = await this.#poll(survivors)) {
      if (this.#processes.areOverdue) this.terminate('SIGKILL');
      const sigchldWillTell = this.#retarget(survivors);
      this.#stop?.sendToAll(this.#nextToStop(survivors), this.#processes.read(process.pid)?.session);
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
    const { guardianEntry } = this.#trackers;
    const roots = this.#daemon ? topLevel(survivors) : [];
    if (this.#daemon?.update(roots) && roots[0]) {
      // The pid of an adopted child is not reused before we have reaped it.
      const { pid, group } = roots[0];
      guardianEntry.setTarget(group === pid ? -pid : pid);
      this.#processes.forgetLeaderIds();
      return true;
    }
    guardianEntry.setTarget(survivors.some(({ group }) => group === this.pid) ? -this.pid : undefined);
    return false;
  }

  /** A snapshot starts a process, so an idle tree takes one only when a survivor or the leader's group has ended. */
  async #poll(survivors: Survivor[]): Promise<Survivor[]> {
    const unchanged = ({ pid, group }: Survivor): boolean => kill(pid, 0) && (group !== this.pid || kill(-group, 0));
    const idle = !this.#stop && this.#processes.comeFromSnapshots;
    return idle && survivors.every(unchanged) ? survivors : this.#processes.survivors();
  }

  #nextToStop(survivors: readonly Survivor[]): readonly Survivor[] {
    const groups = this.#daemon ? topLevel(survivors).map(({ group }) => group) : [this.pid];
    const first = survivors.filter(({ group }) => groups.includes(group));
    return first.length > 0 && this.#stop?.signal !== 'SIGKILL' ? first : survivors;
  }
}
