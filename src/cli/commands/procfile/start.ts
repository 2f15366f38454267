import type { ForemanOptions } from '../../../manifest/formats/foreman-options.ts';
import { runTree } from '../../run/run-tree.ts';
import { openProcfile, warningsOf } from '../../target/open-manifest.ts';

export async function start(names: readonly string[], flags: ForemanOptions): Promise<never> {
  const manifest = await openProcfile({ ...flags, names });
  const { color, timestamp = true } = manifest.foreman;
  return runTree(manifest, {
    foreman: { colour: color === true },
    timestamps: timestamp,
    warnings: warningsOf(manifest),
  });
}
