import { constants } from 'node:os';
import type { ExitStatus } from '../os/host.ts';
import { describeExit } from '../os/spawn/run-briefly.ts';

export type CommandFailure =
  /** It ended by itself: with a failure, or before it was ready. */
  | 'exited'
  | 'cannot-run'
  | 'port-taken'
  | 'not-ready'
  /** It failed a liveness probe. */
  | 'unhealthy'
  /** It was asked to stop, and had to be killed, or could not be. */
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

/** The error for an exit that nobody asked for. An exit with code 0 gives the exit code 1. */
export function exitError(status: ExitStatus, circumstance = ''): CommandError {
  const exitCode = status.signal ? signalExitCode(status.signal) : status.code || 1;
  return new CommandError('exited', exitCode, describeExit(status) + circumstance);
}

export function interruptedError(signal: NodeJS.Signals): CommandError {
  return new CommandError('interrupted', signalExitCode(signal), 'was stopped before it finished');
}
