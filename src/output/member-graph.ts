import type { GraphNode } from '../manifest/graph.ts';
import type { MemberView } from './status-table.ts';

export interface LinkedMember extends Pick<MemberView, 'name' | 'kind' | 'parent'> {
  /** The names in its `needs` key. The report of an older jann has none. */
  readonly needs?: readonly string[];
}

/** The tree of a status report, in the form that a `Graph` is made from. `rootKind` is how the top members run. */
export function treeOf(members: readonly LinkedMember[], rootKind: string): GraphNode {
  const top: GraphNode[] = [];
  const membersOf = new Map<string | null, GraphNode[]>([[null, top]]);
  for (const { name, kind, parent, needs = [] } of members) {
    const inner: GraphNode[] = [];
    const edges = needs.map((need) => ({ name: need, until: 'ready', restart: false }) as const);
    membersOf.set(name, inner);
    membersOf.get(parent)?.push({ name, kind, needs: edges, members: inner });
  }
  return { name: '', kind: rootKind, needs: [], members: top };
}
