import { type DescriptorShares, descriptorShares } from '../../control/descriptor-shares.ts';
import { allNodes, isGroup } from '../../manifest/manifest.ts';
import { openFileLimit } from '../../os/spawn/resource-limits.ts';
import type { Supervisor } from '../../supervisor/supervisor.ts';

/** Tells what the observers of a run may have open. It shrinks as replicas and jobs are added. */
export function observerShares({ manifest, processes }: Supervisor): () => DescriptorShares {
  const limit = openFileLimit();
  const planned = allNodes(manifest.root).filter((node) => !isGroup(node)).length;
  return () => descriptorShares(limit, Math.max(planned, processes.size));
}
