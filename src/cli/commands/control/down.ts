import { ControlError } from '../../../control/client.ts';
import { narrate } from '../../../output/narrate.ts';
import { CliError } from '../../errors.ts';
import { say } from '../../print.ts';
import { connectTo, NotRunningError, type TargetFlags } from '../../target/connect.ts';

/** Exits 0 if the tree is not running, so that a script can always run it as its clean-up step. */
export async function down(flags: TargetFlags): Promise<number> {
  let exitCode: number | undefined;
  try {
    for await (const message of (await connectTo(flags)).stream('POST /down')) {
      if (message.type === 'tree-ended') exitCode = message.failed ? message.exitCode : 0;
      if (message.type === 'tree-ended' || message.type === 'slow-stop')
        await say(...narrate(message).map(({ text }) => text));
    }
  } catch (error) {
    if (!isNotRunning(error)) throw error;
    await say(error.message);
    return 0;
  }
  if (exitCode === undefined) throw new CliError('jann was killed while it was stopping', 1);
  return exitCode;
}

function isNotRunning(error: unknown): error is Error {
  return error instanceof NotRunningError || (error instanceof ControlError && error.status === undefined);
}
