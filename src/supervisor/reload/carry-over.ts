import { isDeepStrictEqual } from 'node:util';
import { allNodes, isGroup, type Manifest, type ManifestNode, type ReplicasNode } from '../../manifest/manifest.ts';
import { isAutoPort, portKey, portsOf } from '../../manifest/port-variables.ts';
import type { SupervisorContext } from '../context.ts';
import { subtree } from '../node/node.ts';
import { assignedPorts } from '../state/assigned-ports.ts';

/* What a running tree has beyond its manifest, and keeps over a reload. */

/**
 * By `portKey`. A member that the tree does not have keeps its port too, such as a replica that was scaled away. Others
 * may name its variable, and would otherwise restart at every reload.
 */
export function automaticPorts({ manifest, nodes }: SupervisorContext): Map<string, number> {
  const inUse = assignedPorts(nodes.root);
  const ports = new Map([...manifest.automaticPorts].filter(([, port]) => !inUse.has(port)));
  for (const { name, plan } of subtree(nodes.root)) {
    if (isGroup(plan)) continue;
    for (const { label, port } of portsOf(plan)) if (isAutoPort(plan, label)) ports.set(portKey(name, label), port);
  }
  return ports;
}

/** The root of `next`, with as many replicas as `jann scale` has given to the sets whose count and ports are as they were. */
export function withPresentScale(next: Manifest, { manifest, nodes }: SupervisorContext): ManifestNode {
  const declared = new Map(allNodes(manifest.root).map((plan) => [plan.name, plan]));
  const shapeOf = (set: ReplicasNode, { resolver }: Manifest): unknown[] => {
    const { port, ports } = resolver.spec(set).value;
    return [set.of, set.members.length, port, ports];
  };
  const visit = (plan: ManifestNode): ManifestNode => {
    if (!isGroup(plan)) return plan;
    if (plan.kind !== 'replicas') return { ...plan, members: plan.members.map(visit) };
    const before = declared.get(plan.name);
    const isAsBefore = before?.kind === 'replicas' && isDeepStrictEqual(shapeOf(before, manifest), shapeOf(plan, next));
    const length = nodes.get(plan.name)?.members.size ?? 0;
    if (!isAsBefore || length === plan.members.length) return plan;
    return { ...plan, members: Array.from({ length }, (_, index) => next.resolver.replica(plan, index + 1)) };
  };
  return visit(next.root);
}
