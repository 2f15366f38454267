import type { Writable } from 'node:stream';
import type { ExitStatus, Launch, ProcessTree, StreamName } from '../os/host.ts';
import type { CommandLine } from '../os/spawn/command-line.ts';
import type { WindowSize } from '../os/stdio/pty.ts';
import type { LiveProbe, ReadyProbe } from '../probe/probe.ts';
import type { Signal } from '../runner/signals.ts';
import type { CommandError } from './error.ts';

export interface StopOptions {
  /** Sent in place of the signal that asked for the stop. */
  readonly signal?: Signal;
  /** Run in place of a signal. If it fails, the signal is sent after all. */
  readonly run?: CommandLine;
  /** Milliseconds until SIGKILL. Default: 10 s. */
  readonly timeout?: number;
}

export const DEFAULT_STOP_TIMEOUT_MS = 10_000;
/** For what the main process of `--init` leaves. It is short, so that the sidecars get most of a container's grace period. */
export const MAIN_LEFTOVERS_TIMEOUT_MS = 2000;

export interface Window {
  size(): WindowSize;
  /** Returns a function that unsubscribes. */
  onResize(listener: () => void): () => void;
}

export interface Keyboard {
  readonly terminal: boolean;
  /** Feeds `input`, key by key if `raw`, until the returned function is called. */
  attach(input: Writable, raw: boolean): () => void;
}

export interface TerminalInput {
  readonly stream: Writable;
  /** Drops what has been typed and not been read. */
  discard(): void;
}

/** The side of a command's pseudo-terminal that people attach to. It decides whether a task reads EOF. */
export interface Attachable {
  /** Called for each run. The returned function is called once all its output has been delivered. */
  connect(input: TerminalInput): () => void;
  /** The chunk is only valid during the call. */
  output(chunk: Buffer): void;
}

export interface CommandSpec extends Launch {
  readonly line: CommandLine;
  /** A task is ready when it exits 0. Anything else is a service. */
  readonly task?: boolean;
  /** A service whose command forks and exits 0. It lives for as long as the descendants that the command leaves. */
  readonly daemon?: boolean | undefined;
  /** A service that goes on elsewhere once its command has exited 0. Only a stop or a probe ends it then. */
  readonly external?: boolean | undefined;
  /** Whether a service may exit with success before it is ready. Its last lines then still count for a `log` probe. */
  readonly mayEndEarly?: boolean | undefined;
  /** Whether a service reads EOF from its stdin, as a task does. */
  readonly emptyStdin?: boolean | undefined;
  /** Must be free before the start. */
  readonly port?: number;
  /** Further ports, by name, which must be free too. */
  readonly ports?: Readonly<Record<string, number>> | undefined;
  readonly ready?: readonly ReadyProbe[];
  readonly live?: readonly LiveProbe[];
  /** With `group: false`, the rest of the process group is signalled only once the program has exited. */
  readonly stop?: StopOptions & { readonly group?: boolean | undefined };
  /** When a service's command may exit with success, and leave processes that then stand for the service. */
  readonly mayFork?: 'while-starting' | 'at-any-time' | undefined;
  /** The exit codes that count as success. Default: 0 alone. */
  readonly successCodes?: readonly number[] | undefined;
  /** Set if the command may not use its port. A port that is taken is then only a warning. */
  readonly sparePort?: boolean | undefined;
  /** Gives it a pseudo-terminal that follows this window. */
  readonly window?: (Window & Attachable) | undefined;
  readonly keyboard?: Keyboard | undefined;
  readonly mergeStreams?: boolean | undefined;
  /** Hand it our own stdin, stdout and stderr, and our terminal if we have one. */
  readonly inheritStdio?: boolean;
  /** Whether it is the main process of `--init`. */
  readonly isMain?: boolean | undefined;
}

export function isSuccessful({ code }: ExitStatus, { successCodes = [0] }: CommandSpec): boolean {
  return code !== null && successCodes.includes(code);
}

/** Raw bytes, one to a character (latin1). Strings are cheaper than buffers to cut, prefix and collect. */
export type Bytes = string;

export interface OutputEvent {
  readonly type: 'output';
  readonly stream: StreamName;
  /** Whole lines, or a piece of one line. */
  readonly bytes: Bytes;
  /** Set on a piece whose line may go on. */
  readonly partial: boolean;
}

export type CommandEvent =
  | OutputEvent
  | {
      readonly type: 'spawned';
      readonly pid: number;
      readonly port: number | undefined;
      readonly ports?: CommandSpec['ports'];
    }
  /** A readiness probe has not passed for a while. */
  | { readonly type: 'waiting'; readonly probe: string; readonly lastError: string }
  /** It has exited or failed a probe, and what is left of it is being stopped. */
  | { readonly type: 'ending' }
  /** A finished task has no process left, and stays only to run its stop command. */
  | { readonly type: 'idle' }
  /** The stop is taking a while; SIGKILL follows in `killInMs`. With `leftovers`, the command itself has exited. */
  | { readonly type: 'slow-stop'; readonly killInMs: number; readonly leftovers?: true }
  | { readonly type: 'killing'; readonly reason: string; readonly leftovers?: true }
  | { readonly type: 'warning'; readonly message: string }
  /** How its first process, or a daemon's main process, ended. All its output comes before this. */
  | ({ readonly type: 'exited'; readonly asked: boolean } & ExitStatus);

/**
 * While the reader of the output is behind, returns a promise for when it has caught up.
 * An `urgent` writer, one that has to be able to stop, may run further ahead.
 */
export type Backlog = (stream: StreamName, urgent: boolean) => Promise<void> | undefined;

export interface CommandObserver {
  readonly emit: (event: CommandEvent) => void;
  readonly backlog: Backlog;
  /** Called with the process tree of each run, as it starts. */
  readonly track?: (tree: ProcessTree) => void;
  /** Called at the moment when the process is created, before which the run had not been signalled. */
  readonly spawning?: () => void;
  /**
   * Called as soon as a run that has been spawned is known to be ending by itself: on a service's exit, a task's
   * failure or a failed probe. Leftovers are stopped and output is drained afterwards. `error` is what the run will end
   * with as far as is known, and `undefined` for a ready service's exit 0. Never called once the run has been signalled.
   */
  readonly ending?: (error: CommandError | undefined) => void;
  /**
   * Called after a finished task's `ready`, if its run goes on: with `leftovers` while processes that it left are
   * running, and with `teardown` once it stays only to run its stop command.
   */
  readonly lingering?: (what: 'leftovers' | 'teardown') => void;
  /** Called if the run ends while its command still runs, because we may not signal it. */
  readonly abandoned?: () => void;
}
