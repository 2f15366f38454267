import { isDeepStrictEqual } from 'node:util';
import { allNodes, isGroup, type Manifest, type ManifestNode, type ReplicasNode } from '../../manifest/manifest.ts';
import { isAutoPort, portKey, portsOf } from '../../manifest/port-variables.ts';
import type { SupervisorContext } from '../context.ts';
import { type Node, subtree } from '../node/node.ts';

/* What a running tree has beyond its manifest, and keeps over a reload. */

/** By `portKey`. */
export function automaticPorts(root: Node): Map<string, number> {
  const ports = new Map<string, number>();
  for (const { name, plan } of subtree(root)) {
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
