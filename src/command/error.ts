import { constants } from 'node:os';
import { describeExit } from '../os/spawn/run-briefly.ts';
import type { ExitStatus } from '../os/tree/process-tree.ts';

export type CommandFailure =
  /** It ended by itself: with a failure, or before it was ready. */
  | 'exited'
  | 'cannot-run'
  | 'port-taken'
  | 'not-ready'
  /** It failed a liveness probe. */
  | 'unhealthy'
  /** It was asked to stop, and had to be killed. */
  | 'killed'
  /** A task was asked to stop before it had finished. */
  | 'interrupted';

export class CommandError extends Error {
  override readonly name = 'CommandError';
  readonly reason: CommandFailure;
  /** What a program that ran this command would exit with, by the conventions of the shell. */
  readonly exitCode: number;

  constructor(reason: CommandFailure, exitCode: number, message: string) {
    super(message);
    this.reason = reason;
    this.exitCode = exitCode;
  }
}

export function signalExitCode(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}

/** An exit that was not wanted. Even with code 0 it is a failure. */
export function exitError(status: ExitStatus, circumstance = ''): CommandError {
  const exitCode = status.signal ? signalExitCode(status.signal) : status.code || 1;
  return new CommandError('exited', exitCode, describeExit(status) + circumstance);
}

export function interruptedError(signal: NodeJS.Signals): CommandError {
  return new CommandError('interrupted', signalExitCode(signal), 'was stopped before it finished');
}
