import { type Deadline, isOverdue } from '../guardian/deadline.ts';
import type { DescendantScanner, ScannedTree } from './descendant-scanner.ts';
import { isForbidden, kill } from './kill.ts';
import type { Survivor } from './process-info.ts';
import type { ProcessInfo } from './process-table.ts';
import type { ExitStatus } from './process-tree.ts';

export interface Leader {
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

/** Which processes belong to one process tree. Without a scanner, only the leader's process group is known. */
export class TreeProcesses {
  readonly leader: Leader;
  /** Those that we may not signal, as of the latest `survivors`. */
  abandoned: readonly number[] = [];
  readonly #tree: ScannedTree;
  readonly #scanner: DescendantScanner | undefined;
  /** False once the id of the leader's group may have been reused. */
  #ownsGroup: boolean;
  #isLeaderReaped = false;

  constructor(leader: Leader, tree: ScannedTree, scanner: DescendantScanner | undefined) {
    this.leader = leader;
    this.#tree = tree;
    this.#scanner = scanner;
    this.#ownsGroup = leader.detached;
    void leader.exit.then(() => {
      this.#isLeaderReaped = true;
    });
  }

  get leaderAlive(): boolean {
    return this.#tree.leaderAlive;
  }

  /** What to give `kill` for the leader: its process group, if it has one. */
  get leaderTarget(): number {
    return this.leader.detached ? -this.leader.pid : this.leader.pid;
  }

  /** Whether each look starts a process, as on the portable Host. */
  get comeFromSnapshots(): boolean {
    return this.#scanner?.table.refresh !== undefined;
  }

  get areOverdue(): boolean {
    return isOverdue(this.leader.deadlines);
  }

  read(pid: number): ProcessInfo | undefined {
    return this.#scanner?.table.read(pid);
  }

  /** Call it once the leader's group and session may be empty, since the kernel then reuses their id. */
  forgetLeaderIds(): void {
    this.#scanner?.forgetSession(this.#tree);
    this.#ownsGroup = false;
  }

  /** The leader, while it lives, and its descendants. */
  async all(): Promise<ProcessInfo[]> {
    const descendants = (await this.#scanner?.descendants(this.#tree)) ?? [];
    const leader = this.leaderAlive ? this.read(this.leader.pid) : undefined;
    return leader ? [leader, ...descendants] : descendants;
  }

  /** The descendants that we may signal. Waiting for any other might never end. */
  async survivors(): Promise<Survivor[]> {
    const { pid } = this.leader;
    const ended = !this.leaderAlive;
    const descendants = (await this.#scanner?.descendants(this.#tree)) ?? [];
    const pids = descendants.map((descendant) => descendant.pid);
    this.abandoned = [...new Set(this.#isLeaderReaped ? pids : [pid, ...pids])].filter(isForbidden);
    const seen = descendants.filter((survivor) => kill(survivor.pid, 0));
    if (!ended || seen.some(({ group }) => group === pid)) return seen;
    // The group may hold processes that the table does not show, as under hidepid.
    this.#ownsGroup &&= !this.#scanner?.sawZombieIn(pid) && kill(-pid, 0);
    const wholeGroup = { pid, parent: 0, group: pid, session: pid, startTime: 0, ignoredSignals: 0 };
    return this.#ownsGroup ? [...seen, wholeGroup] : seen;
  }
}
