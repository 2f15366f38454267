import type { Node } from './node.ts';

interface Cursor {
  member: Node | undefined;
  rest: Iterator<Node, undefined>;
}

/**
 * Makes a test for whether some member of a group passes `test`. Each search of a group goes on from the member that
 * the last one found. Members mostly get ready, and end, in order, so a search from the first would be quadratic.
 */
export function someMember(test: (member: Node) => boolean): (group: Node) => boolean {
  const cursors = new WeakMap<Node, Cursor>();
  const advance = (group: Node, cursor: Cursor): boolean => {
    while (cursor.member && !(group.members.has(cursor.member) && test(cursor.member)))
      cursor.member = cursor.rest.next().value;
    return cursor.member !== undefined;
  };
  return (group) => {
    const earlier = cursors.get(group);
    if (earlier && advance(group, earlier)) return true;
    const rest = group.members.values();
    const cursor = { member: rest.next().value, rest };
    cursors.set(group, cursor);
    return advance(group, cursor);
  };
}
