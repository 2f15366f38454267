import type { Readable, Writable } from 'node:stream';
import type { ExitStatus } from '../tree/process-tree.ts';

export interface LaunchRequest {
  readonly argv: readonly string[];
  /** The file that `argv[0]` stands for. Needed unless `argv[0]` is a path. */
  readonly path?: string;
  /** Without one, it inherits ours. */
  readonly cwd: string | undefined;
  readonly env: Readonly<Record<string, string | undefined>>;
  /** A descriptor of ours, or as in Node's `spawn`: `ignore` is /dev/null up to stderr, and nothing above it. */
  readonly stdio: readonly (number | 'ignore' | 'inherit' | 'pipe')[];
  /** Whether it gets a session of its own. */
  readonly detached: boolean;
  /** If not: whether it gets a process group of its own, and our terminal's foreground. Node's launcher cannot do that. */
  readonly ownGroup?: boolean | undefined;
  /** The path of a terminal, to become that session's controlling terminal. */
  readonly terminal?: string | undefined;
  readonly uid?: number;
  readonly gid?: number;
}

export interface Launched {
  readonly pid: number;
  readonly exit: Promise<ExitStatus>;
  /** Each stream is present if it was requested as `pipe`. */
  readonly stdin?: Writable | null;
  readonly stdout?: Readable | null;
  readonly stderr?: Readable | null;
}

/** Starts a process before it returns, or throws. */
export type FastLauncher = (request: LaunchRequest) => Launched;

/** Starts a process before it returns. A failure is thrown, or is the rejection of the promise that it returns. */
export type Launcher = (request: LaunchRequest) => Launched | Promise<never>;
