import { allNodes, isGroup, type ManifestNode } from '../manifest.ts';

const DEFAULT_NAMESPACES = ['default'];

/** The namespaces that have a command or a pool in them. */
export function namespacesOf(node: ManifestNode, inherited: readonly string[] = DEFAULT_NAMESPACES): string[] {
  const own = node.namespace ?? inherited;
  const below = isGroup(node) ? node.members.flatMap((member) => namespacesOf(member, own)) : [];
  return [...new Set([...(standsAlone(node) ? own : []), ...below])];
}

/** The part of the tree that is in any of `wanted`, without its needs for the rest. Undefined if there is none. */
export function keepNamespaces(root: ManifestNode, wanted: readonly string[]): ManifestNode | undefined {
  const keep = (node: ManifestNode, inherited: readonly string[]): ManifestNode[] => {
    const own = node.namespace ?? inherited;
    const isWanted = standsAlone(node) && own.some((name) => wanted.includes(name));
    if (!isGroup(node)) return isWanted ? [node] : [];
    const members = node.members.flatMap((member) => keep(member, own));
    return isWanted || members.length > 0 ? [{ ...node, members }] : [];
  };
  const [kept] = keep(root, DEFAULT_NAMESPACES);
  const names = new Set(kept && allNodes(kept).map(({ name }) => name));
  const withoutOtherNeeds = (node: ManifestNode): ManifestNode => {
    const needs = node.needs.filter(({ name }) => names.has(name));
    return isGroup(node) ? { ...node, needs, members: node.members.map(withoutOtherNeeds) } : { ...node, needs };
  };
  return kept && withoutOtherNeeds(kept);
}

/** A pool or an empty set of replicas can get members later. Any other group is only its members. */
function standsAlone(node: ManifestNode): boolean {
  return !isGroup(node) || node.kind === 'dynamic' || node.members.length === 0;
}
