import { limitedSuggestions } from '../../util/suggest.ts';
import { isGroup, type ManifestNode, scheduleOf } from '../manifest.ts';
import type { NeedProblem } from './loops.ts';

/** Each suggestion searches all names, so only the first unknown ones get one. */
const MOST_SUGGESTIONS = 20;

/** The nodes from the root down to one node, which is the last. */
type Ancestry = readonly ManifestNode[];

/**
 * The entries of `needs` that are wrong in themselves. `mayExist` says whether a name could belong to a node that is
 * missing from the tree because it has a problem of its own.
 */
export function checkNeeds(root: ManifestNode, mayExist: (name: string) => boolean): NeedProblem[] {
  const ancestries = new Map<string, Ancestry>();
  const index = (node: ManifestNode, above: Ancestry): void => {
    const ancestry = [...above, node];
    ancestries.set(node.name, ancestry);
    if (isGroup(node)) for (const member of node.members) index(member, ancestry);
  };
  index(root, []);

  const suggest = limitedSuggestions(MOST_SUGGESTIONS);
  const unknown = (name: string): string | undefined => {
    if (mayExist(name)) return undefined;
    if (/[\s,]/.test(name)) return `there is no member "${name}"; write several names as a list, such as [db, cache]`;
    return `there is no member "${name}"${suggest(name, ancestries.keys())}`;
  };
  // The root may have no `needs` at all, which is reported where its keys are read.
  return [...ancestries].slice(1).flatMap(([node, ancestry]) =>
    (ancestry.at(-1)?.needs ?? []).flatMap(({ name: need }) => {
      const needed = ancestries.get(need);
      const message = needed ? whyImpossible(ancestry, needed) : unknown(need);
      return message === undefined ? [] : [{ node, need, message }];
    }),
  );
}

function whyImpossible(own: Ancestry, needed: Ancestry): string | undefined {
  const [node, target] = [own.at(-1), needed.at(-1)] as [ManifestNode, ManifestNode];
  if (node === target) return `"${node.name}" cannot need itself`;
  if (own.includes(target)) return `"${node.name}" cannot need "${target.name}", a group around it`;
  if (needed.includes(node)) return `"${node.name}" cannot need "${target.name}", a member within it`;
  if (scheduleOf(target))
    return `"${target.name}" has a schedule, and nothing waits for such a task; to run it first as well, give that run a task of its own`;

  const set = needed.at(-2);
  if (set?.kind === 'replicas' && set.of === 'run' && needed.at(-3)?.kind !== 'dynamic')
    return `"${target.name}" is one replica, which \`jann scale\` may remove; name the set, "${set.name}"`;

  const fork = own.findIndex((ancestor, level) => ancestor !== needed[level]);
  const [shared, job] = [own[fork - 1], own[fork]] as [ManifestNode, ManifestNode];
  if (shared.kind !== 'dynamic' || job === node) return undefined;
  const risk = `"${job.name}" could hold its slot in "${shared.name}" for ever while "${node.name}" waits for "${target.name}"`;
  return `${risk}; put the need on "${job.name}"`;
}
