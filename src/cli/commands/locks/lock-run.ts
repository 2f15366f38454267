import { commandOnly } from '../../../manifest/manifest.ts';
import { runTree } from '../../run/run-tree.ts';
import { type ClaimFlags, certsOf, claimOf, warnOfRelativeStore } from '../../target/open-store.ts';

/** Runs like `jann up -- CMD` with no members, so that cleanup, signals and exit codes work the same way. */
export async function lockRun(
  key: string,
  command: readonly string[],
  flags: ClaimFlags & { stopTimeout?: number },
): Promise<never> {
  const claim = { ...claimOf(key, flags), store: flags.store, certs: certsOf(flags) };
  await warnOfRelativeStore(flags);
  const manifest = commandOnly(process.env);
  const root = { ...manifest.root, [flags.presence ? 'presence' : 'lock']: claim };
  return runTree({ ...manifest, root }, { command, stopTimeout: flags.stopTimeout, quiet: true, steerable: false });
}
