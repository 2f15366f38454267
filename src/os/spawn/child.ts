import type { Deadline } from '../guardian/deadline.ts';
import type { Ends, Wiring } from '../stdio/child-stdio.ts';
import type { ProcessTree } from '../tree/process-tree.ts';
import type { Priority } from './resource-limits.ts';
import type { User } from './users.ts';

/** Where and how a command runs. Its probes and its stop command run the same way. */
export interface Launch {
  readonly cwd: string;
  /** Whether it stays in our directory instead, which works even if that cannot be entered by its name. */
  readonly inheritCwd?: boolean;
  /** The whole environment. */
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly shell?: string | undefined;
  readonly user?: User | undefined;
  /** Default: our own. */
  readonly umask?: number | undefined;
  /** The guardian kills the process tree if any of these passes. */
  readonly deadlines?: readonly Deadline[];
}

export interface SpawnOptions {
  readonly wiring: Wiring;
  /** Whether the command forks and exits, so that the descendants it leaves are the program. */
  readonly daemon?: boolean | undefined;
  /** Default: `normal`. */
  readonly priority?: Priority;
  /**
   * Called just before the process is created, with no await in between.
   * If it throws, nothing is started and the spawn rejects with that error.
   */
  readonly beforeSpawn?: () => void;
  /** Called once the process exists, with no await since `beforeSpawn`. */
  readonly afterSpawn?: (() => void) | undefined;
}

export interface Child extends Omit<Ends, 'release'> {
  readonly tree: ProcessTree;
  /** Resolves once the whole process tree is gone and its output has been delivered. */
  readonly closed: Promise<void>;
}

/** Its `cause` is the system's error, if there was one, so `isShortage` tells whether a later attempt may work. */
export class SpawnError extends Error {
  override readonly name = 'SpawnError';
  /** As in a shell: 127 when the program was not found, otherwise 126. */
  readonly exitCode: 126 | 127;
  readonly reason: string;

  constructor(program: string, reason: string, exitCode: 126 | 127 = 126, options?: ErrorOptions) {
    super(`cannot run ${program || '""'}: ${reason}`, options);
    this.exitCode = exitCode;
    this.reason = reason;
  }
}
