import type { CommandSpec } from '../../command/spec.ts';
import { portsOf } from '../../manifest/port-variables.ts';
import type { CommandHost } from '../../os/host.ts';
import { attemptOnce } from '../../probe/attempt.ts';
import { createCheck } from '../../probe/checks.ts';
import { destinationOf } from '../../probe/destination.ts';
import type { ReadyProbe } from '../../probe/probe.ts';

/* A stranger is another process that answers a member's readiness probe, and so would make the member seem ready. */

/** A free port refuses at once. This only bounds the wait for something that accepts and is slow to answer. */
const LONGEST_ATTEMPT_MS = 1000;

/** The readiness probes that another process on this machine could answer. A member's own ports are checked anyway. */
export function exposedProbes(spec: CommandSpec): ReadyProbe[] {
  return (spec.ready ?? []).filter((probe) => {
    const destination = destinationOf(probe);
    return destination?.isLocal && !portsOf(spec).some(({ port }) => port === destination.port);
  });
}

/**
 * Tries `probes` before the member has started, and resolves with a warning for each that passes. It is no failure,
 * because a member may be meant to wait for something else. `stopped` calls the attempts off.
 */
export async function strangerWarnings(
  probes: readonly ReadyProbe[],
  launch: CommandSpec,
  host: CommandHost,
  stopped: Promise<unknown>,
): Promise<string[]> {
  const cancel = new AbortController();
  void stopped.then(() => cancel.abort());
  const warnings: string[] = [];
  for (const probe of probes) {
    if (cancel.signal.aborted) break;
    const check = createCheck(probe, { purpose: 'ready', launch, host });
    const limit = Math.min(probe.attemptTimeout ?? Infinity, LONGEST_ATTEMPT_MS);
    if ((await attemptOnce(check, host.clock, cancel.signal, limit)) !== undefined) continue;
    warnings.push(
      `its probe (${check.description}) passes before it has started, so another process already answers there`,
    );
  }
  return warnings;
}
