import type { Clock } from '../util/clock.ts';
import type { Deadline } from './guardian/deadline.ts';
import type { Child, Launch, SpawnOptions } from './spawn/child.ts';
import type { CommandLine } from './spawn/command-line.ts';
import type { User } from './spawn/users.ts';

export type { Clock } from '../util/clock.ts';
export type { Child, Launch, SpawnOptions } from './spawn/child.ts';
export type { User } from './spawn/users.ts';
export type { StreamName } from './stdio/child-stdio.ts';
export type { ExitStatus, ProcessTree, Usage } from './tree/process-tree.ts';

/** The operating system, as the supervisor sees it. There is a Linux one, a portable one, and a fake for tests. */
export interface Host extends CommandHost {
  /** Watches files until the returned function is called. Resolves once changes will be noticed. */
  watchFiles(spec: WatchSpec, listener: WatchListener): Promise<() => Promise<void>>;
}

export interface WatchSpec {
  /** What `paths` and `ignore` are relative to. */
  readonly directory: string;
  readonly paths: readonly string[];
  readonly ignore: readonly string[];
  /** Whether to skip what git ignores. */
  readonly gitignore?: boolean | undefined;
}

export interface WatchListener {
  /** Called with the path relative to `directory`. */
  changed(path: string): void;
  failed(error: unknown): void;
  /** Called with each of `paths` that matches nothing when watching begins. */
  unmatched(pattern: string): void;
  /** Asked when something has changed, since members come and go. */
  ownFiles(): OwnFiles;
}

/** Files that we write ourselves, and whose changes therefore do not count. */
export interface OwnFiles {
  /** With their rotations. */
  readonly logs: readonly string[];
  /** SQLite files, with their side files. */
  readonly databases: readonly string[];
}

export interface Listeners {
  has(port: number): boolean;
  /** Whether a process in the session of the child `leader` has the socket. The first call is slow. */
  isHeldBy(port: number, leader: number): boolean;
}

/** A `Host` without the file watcher. The library needs none, and does not ship its packages. */
export interface CommandHost {
  readonly clock: Clock;

  /** Starts a command in a session and process group of its own. Rejects with a `SpawnError` if it cannot run. */
  spawn(line: CommandLine, launch: Launch, options: SpawnOptions): Promise<Child>;
  /** Looks up `USER` or `USER:GROUP`, by name or id. Throws unless commands can be run as that user. */
  findUser(spec: string): User;

  /** Whether something listens on `port`. */
  isPortTaken(port: number): Promise<boolean>;
  /**
   * The first of `count` consecutive free ports, none of them in `reserved`; that is `preferred` if it will do. Neither
   * this Host nor another copy of jann hands them out again until they are released, or this process has ended.
   */
  findFreePorts(count: number, reserved: ReadonlySet<number>, preferred?: number): Promise<number>;
  releasePort(port: number): Promise<void>;
  /** What listens on localhost now, if the system tells. */
  localListeners(): Listeners | undefined;
  /** The process that listens on `port`, if that can be found out. */
  findListener(port: number): { readonly pid: number; readonly name: string } | undefined;

  /** In bytes: the container's limit, or else the machine's memory. */
  memoryLimit(): number;
  /** In bytes: the size of the file system that holds `directory`, and how much of it is used. `id` tells it from others here. */
  diskOf(directory: string): { readonly total: number; readonly used: number; readonly id?: string };

  /** Whether a child can be given a pseudo-terminal. */
  canOpenPty(): boolean;
  /** Whether descendants are still found after they leave their process group, as daemons do. */
  canFollowDescendants(): boolean;
  /** Whether any of our own stdin, stdout and stderr is a terminal. */
  hasTerminal(): boolean;
  /**
   * Whether the SIGINT that we have just had came from the terminal, and so has reached the child that shares it.
   * `undefined` if there is no telling. Ask once for each signal.
   */
  wasInterruptShared(): Promise<boolean | undefined>;
  /** Suspends every child, calls `block`, and continues them. `clock` stands still during that call. */
  suspendDuring(block: () => void): Promise<void>;
  /** A sentence for each capability that is missing on this machine. */
  warnings(hasLocks: boolean): string[];
  /** Sets who is told of trouble that comes later, such as a lost guardian. Until then it is a process warning. */
  onWarning(listener: (message: string) => void): void;

  /**
   * Makes this process the parent of its orphaned descendants, and reaps them. Not for a library: it installs a
   * SIGCHLD handler and keeps the event loop alive, so the process has to call `process.exit`.
   */
  adoptOrphans(): void;
  /**
   * Stops the orphans that belong to no child, and leaves the guardian running. Resolves with their names.
   * Call it only while no member runs. Past one of `deadlines` they are killed at once.
   */
  stopOrphans(deadlines: readonly Deadline[]): Promise<string[]>;
  /** Ends a run: dismisses the guardian and stops the orphans that belong to no child. Resolves with their names. */
  close(): Promise<string[]>;
}
