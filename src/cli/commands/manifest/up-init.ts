import { existsSync } from 'node:fs';
import { commandOnly, DEFAULT_FORWARDED } from '../../../manifest/manifest.ts';
import { CliError } from '../../errors.ts';
import { holdEverySignal } from '../../run/every-signal.ts';
import { routeSignalsToMain } from '../../run/main-process.ts';
import { runTree } from '../../run/run-tree.ts';
import { MANIFEST_NAMES } from '../../target/find-manifest.ts';
import { overrideNotices } from '../../target/overrides.ts';
import type { UpOptions } from './up.ts';

/** `jann up --init -- CMD`: the command is the main process, and the tree, if there is a manifest, its sidecars. */
export async function upWithMain(names: readonly string[], given: UpOptions): Promise<never> {
  holdEverySignal();
  const options = { ...given, isMain: true, routeSignals: routeSignalsToMain };
  // Many images have a Procfile that was never meant to run beside their command, so one counts only if -f names it.
  if (
    options.file !== undefined ||
    options.override ||
    options.namespace ||
    MANIFEST_NAMES.some((name) => existsSync(name))
  ) {
    const { openTree } = await import('./up.ts');
    const { manifest, warnings } = await openTree(names, options);
    if (manifest.forwardSignals !== DEFAULT_FORWARDED && manifest.forwardSignals.length > 0)
      warnings.push('`forwardSignals` has no effect: with --init every signal goes to the command');
    return runTree(manifest, { ...options, notices: overrideNotices(manifest), warnings });
  }
  if (options.watchManifest)
    throw new CliError('--watch-manifest needs a manifest, and there is no jann.yaml in this directory');
  if (names.length > 0 || options.instance !== undefined)
    throw new CliError(
      `${names.length > 0 ? `the member "${names[0]}"` : '--instance'} needs a manifest, and there is no jann.yaml in this directory`,
    );
  return runTree(commandOnly(process.env), { ...options, quiet: options.logFormat !== 'json', steerable: false });
}
