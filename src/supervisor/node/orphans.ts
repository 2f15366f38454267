import { currentLeases } from '../../runner/lease.ts';
import type { Runner } from '../../runner/runner.ts';
import type { SupervisorContext } from '../context.ts';

/** Calls `stop`, and warns of the orphans that it names. */
export async function reportingOrphans(context: SupervisorContext, stop: () => Promise<string[]>): Promise<void> {
  const names = new Set(await context.boundary.attemptAsync('look for orphans', stop));
  if (names.size > 0) context.warn(`stopped processes that no member could be found for: ${[...names].join(', ')}`);
}

/**
 * For the work under a lock that covers every member. An orphan can only have come from one of them, so it is stopped
 * before the lock is given up.
 */
export function thenStoppingOrphans(work: Runner, context: SupervisorContext): Runner {
  return (...run) =>
    work(...run).finally(() => reportingOrphans(context, () => context.host.stopOrphans(currentLeases())));
}
