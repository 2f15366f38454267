import { signalExitCode } from '../../command/error.ts';
import type { ExitStatus } from '../../os/host.ts';
import { describeExit } from '../../os/spawn/run-briefly.ts';
import { COMMAND_NAME } from '../events.ts';
import { causeOf, describe } from './cause.ts';
import type { Evidence, ExitDecision } from './exit-decision.ts';

/** How a program ends that is asked to stop and has no handler for it. Neither is a failure. */
const STOPPED_EXIT_CODES = [signalExitCode('SIGTERM'), signalExitCode('SIGINT')];

/**
 * Under `--init` the exit code is the main process's, whatever becomes of its sidecars afterwards. Returns nothing if
 * a failure elsewhere came first and stopped it: the usual rules then apply.
 */
export function decideMainExit(status: ExitStatus, evidence: Evidence): ExitDecision | undefined {
  const { end, failures, killed, outputLoss } = evidence;
  const request = end ? undefined : evidence.requests[0];
  if (request?.exitCode || (end?.type === 'failed' && end.cause.subject !== COMMAND_NAME)) return undefined;
  const exitCode = status.signal ? signalExitCode(status.signal) : (status.code ?? 1);
  if (exitCode === 0 && outputLoss) return undefined;

  const cause = causeOf(COMMAND_NAME, describeExit(status), exitCode);
  const failed = exitCode !== 0 && !STOPPED_EXIT_CODES.includes(exitCode);
  // The summary of a failed run lists the other failures itself.
  const others = failed ? [] : [...failures, ...killed].slice(0, 1);
  const reason = [...(request ? [request.reason] : []), ...[cause, ...others].map(describe)].join(', and ');
  return { exitCode, failed, reason, ...(failed && { cause }) };
}
