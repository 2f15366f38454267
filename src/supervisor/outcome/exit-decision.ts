import type { ExitStatus } from '../../os/host.ts';
import type { Signal } from '../../runner/signals.ts';
import type { OutputPort } from '../context.ts';
import type { End } from '../node/state.ts';
import { type Cause, describe } from './cause.ts';

/** A request from outside the tree that it stop. */
export interface StopRequest {
  /** What the members are sent. */
  readonly signal: Signal;
  readonly reason: string;
  /** The run's exit code if the stop goes well. */
  readonly exitCode: number;
  /** Whether a task that the stop cuts short makes that 143, as the `--` command always does. */
  readonly mindsTasks?: boolean;
  /** Whether `exitCode` holds even if a member fails afterwards. */
  readonly overrides?: boolean;
}

/** What is known of a run once it has ended. */
export interface Evidence {
  /** How the tree ended by itself. Absent if a request ended it. */
  readonly end: End | undefined;
  readonly requests: readonly StopRequest[];
  /** The failures that groups were running on with when the first request came, the latest first. */
  readonly tolerated: readonly Cause[];
  /** Failures during the stop, earliest first. */
  readonly failures: readonly Cause[];
  readonly killed: readonly Cause[];
  /** What the stop has cut short. */
  readonly unfinished: 'command' | 'task' | undefined;
  /** The jobs of pools that the stop has cut short. */
  readonly cutShort?: readonly string[];
  readonly outputLoss: OutputPort['loss'];
  /** Under `--init`: how the main process ended, if it was started. */
  readonly mainExit?: ExitStatus | undefined;
}

export interface ExitDecision {
  readonly exitCode: number;
  readonly failed: boolean;
  readonly reason: string;
  /** The failure that the reason tells of. */
  readonly cause?: Cause;
}

const CUT_SHORT_EXIT_CODE = 143;

/** Decides a run's exit code, and the reason that goes with it. The reason begins with what ended the run. */
export function decideExit({
  end,
  requests,
  tolerated,
  failures,
  killed,
  unfinished,
  outputLoss,
}: Evidence): ExitDecision {
  if (end?.type === 'failed')
    return { exitCode: end.cause.exitCode, failed: true, reason: describe(end.cause), cause: end.cause };

  const [first] = requests;
  const reason = end?.type === 'exited' ? describe(end.cause) : end || !first ? 'all work is done' : first.reason;
  const overriding = requests.find(({ overrides }) => overrides);
  const failedToo = (cause: Cause): ExitDecision => ({
    exitCode: overriding?.exitCode ?? cause.exitCode,
    failed: true,
    reason: `${reason}, and ${describe(cause)}`,
    cause,
  });
  const failure = failures[0] ?? (overriding ? undefined : tolerated[0]);
  if (failure) return failedToo(failure);

  const request = overriding ?? first;
  if (request?.exitCode) {
    const both = request.reason === reason ? reason : `${reason}, and ${request.reason}`;
    return { exitCode: request.exitCode, failed: request.exitCode === 1, reason: both };
  }
  if (!end && (unfinished === 'command' || (unfinished && request?.mindsTasks)))
    return { exitCode: CUT_SHORT_EXIT_CODE, failed: false, reason: `${reason} before the work was done` };
  if (killed[0]) return failedToo(killed[0]);
  if (!outputLoss) return { exitCode: 0, failed: false, reason };
  return {
    exitCode: outputLoss.exitCode,
    failed: outputLoss.exitCode === 1,
    reason: `${reason}, but ${outputLoss.reason}`,
  };
}
