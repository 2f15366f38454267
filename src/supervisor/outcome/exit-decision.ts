import { CommandError } from '../../command/error.ts';
import { ErrorTrace, type Failure } from '../../group/trace.ts';
import { UNNAMED_ROOT } from '../../manifest/manifest.ts';
import { RestartLimitError } from '../../runner/backoff.ts';
import type { Signal } from '../../runner/signals.ts';
import { TimeoutError } from '../../runner/timeout.ts';

/** A wish from outside the tree that it stop. */
export interface StopRequest {
  /** What the members are sent. */
  readonly signal: Signal;
  readonly reason: string;
  /** The run's exit code if the stop goes well. */
  readonly exitCode: number;
  /** Whether a task that the stop cuts short makes that 143, as the `--` command always does. */
  readonly mindsTasks?: boolean;
  /** Whether `exitCode` holds even over a member's failure. */
  readonly overrides?: boolean;
}

/** What is known of a run once it has ended. */
export interface Evidence {
  /** Earliest first. */
  readonly failures: readonly Failure[];
  readonly requests: readonly StopRequest[];
  /** The first service that exited 0 of its own accord. */
  readonly firstToLeave: string | undefined;
  /** What the run was for and never completed: the `--` command, or a tree of tasks. */
  readonly unfinished: 'command' | 'tasks' | undefined;
}

export interface ExitDecision {
  readonly exitCode: number;
  readonly failed: boolean;
  readonly reason: string;
  /** The member that the reason names. */
  readonly culprit?: string;
  /** The failure that the reason tells of. */
  readonly cause?: Failure;
}

/** A dynamic group's failure. Whatever the jobs' own codes were, it is exit code 1. */
export class JobsFailedError extends Error {
  readonly first: Pick<Failure, 'name' | 'error'>;

  constructor(count: number, first: Pick<Failure, 'name' | 'error'>) {
    super(
      `had ${count === 1 ? 'a failed job' : `${count} failed jobs, the first of them`}: ${describe(rootCause(first))}`,
    );
    this.first = first;
  }
}

/** Decides a run's exit code, and the reason that goes with it. */
export function decideExit({ failures, requests, firstToLeave, unfinished }: Evidence): ExitDecision {
  const overriding = requests.find(({ overrides }) => overrides);
  const cause = failures.find(({ error }) => !failedBy(error, 'killed') && !failedBy(error, 'interrupted'));
  if (cause) {
    const exitCode = overriding?.exitCode ?? exitCodeOf(cause.error);
    return { exitCode, failed: true, reason: describe(cause), culprit: rootCause(cause).name, cause };
  }

  const request = overriding ?? requests[0];
  const reason = request?.reason ?? (firstToLeave ? `${firstToLeave} exited with code 0` : 'all work is done');
  if (request?.exitCode) return { exitCode: request.exitCode, failed: request.exitCode === 1, reason };
  if (!request && unfinished) {
    return { exitCode: 1, failed: true, reason: `${reason} before the command had finished`, culprit: firstToLeave };
  }
  const cutShort = unfinished || failures.some(({ error }) => failedBy(error, 'interrupted'));
  if (unfinished === 'command' || (cutShort && request?.mindsTasks)) {
    return { exitCode: 143, failed: false, reason: `${reason} before the work was done` };
  }
  const killed = failures.find(({ error }) => failedBy(error, 'killed'));
  if (!killed) return { exitCode: 0, failed: false, reason };
  return {
    exitCode: 137,
    failed: true,
    reason: `${reason}, and ${describe(killed)}`,
    culprit: killed.name,
    cause: killed,
  };
}

export function describe({ name, error }: Pick<Failure, 'name' | 'error'>): string {
  if (error instanceof ErrorTrace && error.firstCause) return describe(error.firstCause);
  if (!(error instanceof RestartLimitError)) return name === UNNAMED_ROOT ? error.message : `${name} ${error.message}`;
  const root = rootCause({ name, error });
  if (root.error === error) return `${name} ${error.message}`;
  return `${describe(root)}, and ${root.name === name ? '' : `${name} `}has ${error.message}`;
}

/** The failure of a command that lies behind a group's failure or a spent restart budget. */
export function rootCause(failure: Pick<Failure, 'name' | 'error'>): Pick<Failure, 'name' | 'error'> {
  const { name, error } = failure;
  if (error instanceof ErrorTrace && error.firstCause) return rootCause(error.firstCause);
  if (error instanceof RestartLimitError && error.cause instanceof Error)
    return rootCause({ name, error: error.cause });
  return error instanceof JobsFailedError ? rootCause(error.first) : failure;
}

export function failedBy(error: Error, reason: CommandError['reason']): boolean {
  return error instanceof CommandError && error.reason === reason;
}

export function exitCodeOf(failure: Error): number {
  if (failure instanceof ErrorTrace && failure.firstCause) return exitCodeOf(failure.firstCause.error);
  if (failure instanceof RestartLimitError && failure.cause instanceof Error) return exitCodeOf(failure.cause);
  if (failure instanceof CommandError) return failure.exitCode;
  // By name, so that a run with no lock loads no lock code.
  if (failure.name === 'LockError') return 75;
  return failure instanceof TimeoutError ? 124 : 1;
}
