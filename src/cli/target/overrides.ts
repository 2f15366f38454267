import type { Manifest } from '../../manifest/manifest.ts';
import { printable } from '../../output/text.ts';
import { CliError } from '../errors.ts';

export interface OverrideFlag {
  /** The files given with `--override`, in order. */
  readonly override?: readonly string[] | undefined;
}

export function refuseForProcfile({ override }: OverrideFlag): void {
  if (override) throw new CliError('--override is for a manifest, and not for a Procfile or its options');
}

/** An override is easy to forget, so a run says that it has one. */
export function overrideNotices({ spec }: Manifest): string[] {
  return (spec.overrides ?? []).map((file) => `using the override ${printable(file)}`);
}
