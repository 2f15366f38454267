import { type ControlClient, ControlError } from '../../../control/client.ts';
import { narrate } from '../../../output/narrate.ts';
import { CliError } from '../../errors.ts';
import { say } from '../../print.ts';
import { chooseInstances, clientOf, connectTo, NotRunningError, type TargetFlags } from '../../target/connect.ts';

/** Exits 0 if the tree is not running, so that a script can always run it as its clean-up step. */
export async function down({ all, ...target }: TargetFlags & { all?: boolean }): Promise<number> {
  try {
    return await (all ? stopAll(target) : stopTree(await connectTo(target)));
  } catch (error) {
    if (!isNotRunning(error)) throw error;
    await say(error.message);
    return 0;
  }
}

/** One copy that fails, or cannot answer, does not keep the others running. */
async function stopAll(target: TargetFlags): Promise<number> {
  const stopping = (await chooseInstances(target)).map(async (instance) => {
    const label = `instance ${instance.id}: `;
    try {
      return await stopTree(clientOf(instance), label);
    } catch (error) {
      if (!(error instanceof CliError || error instanceof ControlError)) throw error;
      await say(label + error.message);
      return isNotRunning(error) ? 0 : 1;
    }
  });
  return (await Promise.all(stopping)).find((exitCode) => exitCode !== 0) ?? 0;
}

async function stopTree(client: ControlClient, label = ''): Promise<number> {
  let exitCode: number | undefined;
  for await (const message of client.stream('POST /down')) {
    if (message.type === 'tree-ended') exitCode = message.failed ? message.exitCode : 0;
    if (message.type === 'tree-ended' || message.type === 'slow-stop')
      await say(...narrate(message).map(({ text }) => label + text));
  }
  if (exitCode === undefined) throw new CliError('jann was killed while it was stopping', 1);
  return exitCode;
}

function isNotRunning(error: unknown): error is Error {
  return error instanceof NotRunningError || (error instanceof ControlError && error.status === undefined);
}
