import { ControlError } from '../../../control/client.ts';
import { formatWarning, ManifestError } from '../../../manifest/source/problem.ts';
import { describeChange } from '../../../output/changes.ts';
import { printable } from '../../../output/text.ts';
import { CliError } from '../../errors.ts';
import { print, say } from '../../print.ts';
import { connectTo, type TargetFlags } from '../../target/connect.ts';
import { findManifest } from '../../target/find-manifest.ts';
import { placeOf } from '../../target/locate.ts';
import { printOutcome, sayingWaits } from './outcome.ts';

export async function reload({ dryRun = false, ...target }: TargetFlags & { dryRun?: boolean }): Promise<number> {
  const client = await connectTo(target);
  await sayIfSuperseded(target.file);
  const follow = async (): Promise<number> => {
    for await (const message of client.stream('POST /reload', { dryRun })) {
      if (message.type === 'invalid') throw new ManifestError(message.problems);
      if (message.type === 'reloaded') return printOutcome(message);
      if (message.type !== 'planned') continue;
      await say(
        ...message.warnings.map(formatWarning).map(printable),
        ...(message.changes.length > 0 ? [] : ['nothing has changed']),
      );
      await print(message.changes.map((change) => `${describeChange(change)}\n`).join(''));
      if (dryRun) return 0;
    }
    throw new CliError('the run ended without an answer', 1);
  };
  try {
    return await (dryRun ? follow() : sayingWaits(client, follow));
  } catch (error) {
    if (!(error instanceof ControlError && error.status === 404)) throw error;
    throw new CliError('this tree was started by jann 0.1.0, which has no `reload`; start it again', 1);
  }
}

/** A tree reads the file that it was started from, even once `jann init` has written one that `jann up` would prefer. */
async function sayIfSuperseded(file: string | undefined): Promise<void> {
  const { manifest, instances } = await placeOf(file);
  const preferred = await findManifest(file).catch(() => manifest);
  if (instances.length > 0 && preferred !== manifest)
    await say(printable(`this tree runs ${manifest}; start it again to use ${preferred}`));
}
