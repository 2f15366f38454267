import type { Dimension } from '../../group/ledger.ts';
import { LIMITS } from '../../manifest/limits.ts';
import type { DynamicNode } from '../../manifest/manifest.ts';
import type { Host } from '../../os/host.ts';
import { errorCode } from '../../util/errors.ts';
import type { SupervisorContext } from '../context.ts';
import { isWithin, type Node } from '../node/node.ts';
import { hasRun } from '../node/state.ts';

type Amounts = Record<Dimension, number>;

/** A pool's limits. Those that are `auto` are measured, which may throw. */
export function limitsOf(plan: DynamicNode, host: Pick<Host, 'memoryLimit' | 'diskOf'>): Amounts {
  const { max = LIMITS.members, memory = Infinity, disk = Infinity, cwd } = plan;
  return {
    slots: max,
    memory: memory === 'auto' ? host.memoryLimit() : memory,
    disk: disk === 'auto' ? host.diskOf(cwd).total : disk,
  };
}

/** What a pool uses, and its limits as they would be now. What cannot be measured counts as 0, with a warning. */
export async function measurePool(
  pool: Node,
  plan: DynamicNode,
  { nodes, processes, host, boundary }: SupervisorContext,
): Promise<{ readonly used: Amounts; readonly fileSystem: string | undefined; limits(): Amounts }> {
  const usage = await processes.usage((member) => isWithin(nodes.get(member), pool));
  let disk: ReturnType<Host['diskOf']> = { total: 0, used: 0 };
  try {
    disk = host.diskOf(plan.cwd);
  } catch (error) {
    // An earlier task may be about to make the directory.
    if (errorCode(error) !== 'ENOENT' || hasRun(pool.state)) boundary.report(`measure the disk of ${plan.name}`, error);
  }
  const memoryLimit = (): number => boundary.attempt('measure the memory limit', () => host.memoryLimit()) ?? 0;
  return {
    used: {
      memory: [...usage.values()].reduce((sum, { memoryBytes }) => sum + memoryBytes, 0),
      disk: disk.used,
      slots: [...pool.members].filter(({ state }) => hasRun(state)).length,
    },
    fileSystem: disk.id,
    limits: () => limitsOf(plan, { memoryLimit, diskOf: () => disk }),
  };
}
