import type { ForemanOptions } from '../../../manifest/formats/foreman-options.ts';
import type { RunModeFlags } from '../../flags/run-mode.ts';
import { runTree } from '../../run/run-tree.ts';
import { openProcfile, warningsOf } from '../../target/open-manifest.ts';

export async function start(
  names: readonly string[],
  { tty, ui, detach, logFile: _, instance, ...flags }: ForemanOptions & RunModeFlags,
): Promise<never> {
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
