import type { Outcome } from '../../../control/protocol.ts';
import { say } from '../../print.ts';

/** Prints how a wait or a restart turned out, and returns its exit code. */
export async function printOutcome({ exitCode, message, lastLines = [] }: Outcome): Promise<number> {
  await say(message, ...lastLines.map((line) => `  ${line}`));
  return exitCode;
}
