import { isGroup } from '../../manifest/manifest.ts';
import { portsOf } from '../../manifest/port-variables.ts';
import { type Node, subtree } from '../node/node.ts';

/** The ports of all commands below `root`, whether or not they are running. */
export function assignedPorts(root: Node): Set<number> {
  const ports = [...subtree(root)].flatMap(({ plan }) => (isGroup(plan) ? [] : portsOf(plan)));
  return new Set(ports.map(({ port }) => port));
}
