import { type DescriptorShares, descriptorShares } from '../../control/descriptor-shares.ts';
import { allNodes, isGroup } from '../../manifest/manifest.ts';
import { descriptorLimit } from '../../os/descriptor-limit.ts';
import type { Supervisor } from '../../supervisor/supervisor.ts';

/** Tells what the observers of a run may have open. It shrinks as replicas and jobs are added. */
export function observerShares({ manifest, processes }: Supervisor): () => DescriptorShares {
  const limit = descriptorLimit();
  const planned = allNodes(manifest.root).filter((node) => !isGroup(node)).length;
  return () => descriptorShares(limit, Math.max(planned, processes.size));
}
