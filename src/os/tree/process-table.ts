import type { ExitStatus } from './process-tree.ts';

/** One row of the process table. */
export interface ProcessInfo {
  readonly pid: number;
  readonly name: string;
  readonly parent: number;
  readonly group: number;
  readonly session: number;
  /** Later processes have larger values. Together with the pid it identifies a process, even if pids are reused. */
  readonly startTime: number;
  /** Dead, and only waiting to be reaped. */
  readonly zombie: boolean;
  /** On a processor, or waiting for one. */
  readonly running: boolean;
  /** Bit N-1 is set when signal N is ignored. */
  readonly ignoredSignals: number;
  readonly caughtSignals: number;
  /** Its own CPU time, and that of the children it has reaped. */
  readonly cpuSeconds: number;
}

/** The processes of the machine. A process that is gone, or that we may not read, gives `undefined`. */
export interface ProcessTable {
  /** Present if the table is a snapshot, which only this renews. It never rejects. */
  refresh?(): Promise<void>;
  pids(): number[];
  /** Our own children that `pids` leaves out because we may not read them, as under hidepid. */
  hiddenChildren?(): number[];
  read(pid: number): ProcessInfo | undefined;
  /** How many reads have given nothing for want of descriptors or memory. That does not show a process to be gone. */
  failedReads?(): number;
  /** Whether the process is the guardian of a jann. */
  isGuardian?(pid: number): boolean;
  /** The mark that the process carries, if it is one of this Host's. */
  markOf(pid: number): string | undefined;
  residentBytes(pid: number): number | undefined;
}

/** Adopts orphaned descendants, and collects the exit status of the children that Node did not start. */
export interface Reaper {
  /** Whether `start` has been called and has worked. */
  readonly active: boolean;
  start(): void;
  /** Calls `listener` when the child `pid` is reaped. */
  onExit(pid: number, listener: (status: ExitStatus) => void): void;
  /** Reaps the children that have exited, without waiting for SIGCHLD. */
  reap(): void;
  /** Whether this is a child that we started, rather than adopted. */
  isOwnChild(pid: number): boolean;
  /** Whether each of our children is known to be one that we started, and none of `former`. Then no orphan is left. */
  hasOnlyOwnChildren(former: ReadonlySet<number>): boolean;
  /** Whether we are known to have no child at all, and so no descendant. */
  isChildless(): boolean;
}
