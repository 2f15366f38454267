export interface ExitStatus {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
}

export interface Usage {
  /** Resident memory, summed. Pages that processes share count once for each. */
  readonly memoryBytes: number;
  readonly cpuSeconds: number;
}

/** A child process, called the leader, with all its descendants. */
export interface ProcessTree {
  /** The leader's pid. */
  readonly pid: number;
  /** The pid to show: the leader's or, once a daemon's leader has exited, that of its oldest top-level process. */
  readonly mainPid: number;
  readonly leaderAlive: boolean;
  /** Whether `notify` has anybody to signal: the leader, or any process of a daemon. */
  readonly programAlive: boolean;
  /** Resolves when the leader ends. */
  readonly exit: Promise<ExitStatus>;
  /** Resolves after the leader has ended, with whether it left processes behind. */
  readonly outlived: Promise<boolean>;
  /** Resolves when the last process has ended. */
  readonly gone: Promise<void>;
  /** How a daemon's main process ended, if that is known. Read it after `gone`. */
  readonly daemonExit: ExitStatus | undefined;
  /**
   * The processes that are left running because we may not signal them. `gone` does not wait for those, nor does `exit`
   * once SIGKILL has been tried on the leader.
   */
  readonly abandoned: readonly number[];

  /** Signals the program without stopping the tree. The signal goes to `programPids` only, not to their workers. */
  notify(signal: NodeJS.Signals): Promise<void>;
  /**
   * The leader, or a daemon's top-level processes with the main one first. A wrapping shell that would die of
   * `signal` is replaced by the programs that it is running.
   */
  programPids(signal: NodeJS.Signals): Promise<number[]>;
  /** Resolves with `undefined` on a Host that has no process table. */
  usage(): Promise<Usage | undefined>;
  /**
   * Signals the leader's process group, or those of a daemon's top-level processes. Other descendants get the signal
   * only after these have ended, so that a server whose workers have their own sessions can stop them its own way.
   * It never throws, and none of the promises above ever rejects.
   */
  terminate(signal: NodeJS.Signals): void;
  /** Suspends every process. Resolves with a function that continues them at once. */
  suspend(): Promise<() => void>;
  /** Continues every process, whoever has suspended it. */
  resume(): Promise<void>;
}
