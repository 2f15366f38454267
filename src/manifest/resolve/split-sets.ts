import { LIMITS } from '../limits.ts';
import { allNodes, isGroup, type ManifestNode, type Need } from '../manifest.ts';
import { ManifestError } from '../source/problem.ts';

/**
 * In a dynamic group each replica is a job of its own, which takes its own share. This puts the replicas in place of
 * their set, and turns a need for the set into a need for each. `file` is for messages.
 */
export function splitSetsInPools(root: ManifestNode, file: string): ManifestNode {
  const sets = allNodes(root)
    .flatMap((node) => (node.kind === 'dynamic' ? node.members : []))
    .filter((member) => member.kind === 'replicas');
  if (sets.length === 0) return root;
  const replicasOf = new Map(sets.map(({ name, members }) => [name, members]));
  let count = 0;

  const expand = (need: Need, times: number): Need[] => {
    const expanded = replicasOf.get(need.name)?.map(({ name }) => ({ ...need, name })) ?? [need];
    count += expanded.length * times;
    if (count <= LIMITS.needs) return expanded;
    const message = `with replicas counted one by one, there are more needs than the limit of ${LIMITS.needs}`;
    throw new ManifestError([{ file, message }]);
  };
  const split = (node: ManifestNode): ManifestNode[] => {
    const replicas = replicasOf.get(node.name);
    const needs = node.needs.flatMap((need) => expand(need, replicas?.length ?? 1));
    if (replicas) return replicas.map((replica) => ({ ...replica, needs, autostart: node.autostart }));
    return [isGroup(node) ? { ...node, needs, members: node.members.flatMap(split) } : { ...node, needs }];
  };
  return split(root)[0] as ManifestNode;
}
