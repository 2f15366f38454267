import type { ForemanOptions } from '../../manifest/formats/foreman-options.ts';
import type { ProcfileOptions } from '../../manifest/formats/load-procfile.ts';
import { type LoadOptions, loadManifest } from '../../manifest/load.ts';
import type { Manifest } from '../../manifest/manifest.ts';
import { formatWarning, type Problem } from '../../manifest/source/problem.ts';
import { printable } from '../../output/text.ts';
import { CliError } from '../errors.ts';
import { findManifest, isProcfileFor } from './find-manifest.ts';
import { type OverrideFlag, refuseForProcfile } from './overrides.ts';
import { loadRereadable } from './rereadable.ts';

export interface Opened extends Manifest {
  /** For a Procfile: the options that it was read with. */
  readonly foreman?: ForemanOptions;
}

/** `--no-dotenv` gives false. */
export type DotenvFlag = Pick<LoadOptions, 'dotenv'>;

type OpenOptions = ForemanOptions & DotenvFlag & OverrideFlag & Pick<LoadOptions, 'selectsMembers'>;

/** Loads the manifest or Procfile that `-f` names, in our own environment. Any of foreman's `flags` means a Procfile. */
export async function openManifest(
  given: string | undefined,
  { dotenv, override, selectsMembers, ...flags }: OpenOptions = {},
): Promise<Opened> {
  if (Object.values(flags).some((value) => value !== undefined)) {
    if (/\.ya?ml$/i.test(given ?? ''))
      throw new CliError(`those options are for a Procfile, and ${given} is a manifest`);
    return openProcfile({ ...flags, dotenv, override, procfile: given });
  }
  const file = await findManifest(given);
  if (isProcfileFor(given, file)) return openProcfile({ dotenv, override, procfile: file });
  return loadRereadable((load) =>
    loadManifest(file, { ...load, dotenv, overrides: override, isNamed: file === given, selectsMembers }),
  );
}

export async function openProcfile({
  names,
  dotenv,
  override,
  ...flags
}: ProcfileOptions & DotenvFlag & OverrideFlag): Promise<Opened & { foreman: ForemanOptions }> {
  refuseForProcfile({ override });
  const [{ procfileOf, withForemanDefaults }, { loadProcfile }] = await Promise.all([
    import('../../manifest/formats/foreman-options.ts'),
    import('../../manifest/formats/load-procfile.ts'),
  ]);
  return loadRereadable(async (load) => {
    const warnings: Problem[] = [];
    const foreman = withForemanDefaults(flags, warnings, load.files);
    const manifest = await loadProcfile(procfileOf(foreman), { ...foreman, names }, { ...load, dotenv }, warnings);
    return { ...manifest, warnings: [...warnings, ...manifest.warnings], foreman };
  });
}

/** Each warning as one line. */
export function warningsOf({ warnings }: Pick<Opened, 'warnings'>): string[] {
  return warnings.map((warning) => printable(formatWarning(warning)));
}
