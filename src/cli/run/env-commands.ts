import type { Manifest } from '../../manifest/manifest.ts';
import { formatWarning } from '../../manifest/source/problem.ts';
import { systemHost } from '../../os/system-host.ts';
import { printable } from '../../output/text.ts';
import { withoutHoldingSignals } from '../boot/signal-inbox.ts';

/** Runs a manifest's `envCommands`, and resolves with warnings. A stop signal meanwhile ends us, and the guardian them. */
export async function fillInEnvCommands(manifest: Manifest): Promise<string[]> {
  if (!manifest.envCommands) return [];
  const { runEnvCommands } = await import('../../supervisor/env-commands.ts');
  const host = systemHost();
  host.adoptOrphans();
  const failures = await withoutHoldingSignals(() => runEnvCommands(manifest, { host }));
  return failures.map((failure) => printable(formatWarning(failure)));
}
