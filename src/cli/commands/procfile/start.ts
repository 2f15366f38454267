import { existsSync } from 'node:fs';
import type { ForemanOptions } from '../../../manifest/formats/foreman-options.ts';
import { isProcfile } from '../../../manifest/formats/procfile-name.ts';
import { CliError } from '../../errors.ts';
import type { RunModeFlags } from '../../flags/run-mode.ts';
import { runTree } from '../../run/run-tree.ts';
import { manifestsIn } from '../../target/find-manifest.ts';
import { openProcfile, warningsOf } from '../../target/open-manifest.ts';

export async function start(
  names: readonly string[],
  { tty, ui, detach, logFile: _, instance, ...flags }: ForemanOptions & RunModeFlags,
): Promise<never> {
  if (flags.procfile === undefined && flags.root === undefined) refuseOtherManifest();
  const manifest = await openProcfile({ ...flags, names });
  const { color, timestamp = true } = manifest.foreman;
  return runTree(manifest, {
    foreman: { colour: color === true },
    timestamps: timestamp,
    names,
    tty,
    ui,
    detach,
    instance,
    warnings: warningsOf(manifest),
  });
}

/** Users of supervisorctl and process-compose type `start NAME` for a member of a running tree. */
function refuseOtherManifest(): void {
  const found = manifestsIn('.').filter(existsSync);
  const [other] = found;
  if (!other || found.some(isProcfile) || existsSync('.foreman')) return;
  throw new CliError(
    `\`jann start\` runs a Procfile, and there is none; \`jann up\` runs ${other}, and \`jann restart NAME\` starts a member of a running tree`,
  );
}
