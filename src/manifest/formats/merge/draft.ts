import { KINDS, type Kind } from '../../schema/node.ts';
import {
  entriesOf,
  entryAt,
  holdsMapping,
  itemsOf,
  listOf,
  mappingOf,
  type Place,
  type Written,
} from '../../source/written.ts';
import type { NodeSpec } from '../../spec.ts';

/** A node while files are merged into it. Nothing in it has been validated. */
export interface Draft {
  readonly place: Place;
  readonly keys: Map<string, Written>;
  /** These stand for the list in `keys`. Absent for a command, and if that list is malformed. */
  members: Draft[] | undefined;
}

/** `onMember` is called before each node below `node` is built. */
export function draftOf(node: NodeSpec, onMember: (place: Place) => void): Draft {
  const keys = entriesOf(node);
  const kind = kindOf({ keys });
  const list = isGroupKind(kind) ? listedIn(keys, kind) : undefined;
  const memberOf = (item: NodeSpec): Draft => {
    onMember(item.place);
    return draftOf(item, onMember);
  };
  return { place: node.place, keys, members: list?.every(holdsMapping) ? list.map(memberOf) : undefined };
}

export function specOf(draft: Draft): NodeSpec {
  const { place, members } = draft;
  const keys = new Map(draft.keys);
  const kind = kindOf(draft);
  const group = kind && keys.get(kind);
  if (group && members) {
    const list = listOf(members.map(specOf), group.place);
    keys.set(kind, kind === 'dynamic' ? mappingOf(entriesOf(group).set('members', list), group.place) : list);
  }
  return mappingOf(keys, place);
}

export function kindOf({ keys }: Pick<Draft, 'keys'>): Kind | undefined {
  return KINDS.find((kind) => keys.has(kind));
}

export function isGroupKind(kind: Kind | undefined): kind is Exclude<Kind, 'run' | 'task'> {
  return kind !== undefined && kind !== 'run' && kind !== 'task';
}

/** The items of a group's list of members. Nothing, if something else stands in its place. */
export function listedIn(keys: Draft['keys'], kind: Kind): Written[] | undefined {
  const group = keys.get(kind);
  if (!group || group.value === '') return [];
  if (kind === 'dynamic' && !holdsMapping(group)) return undefined;
  const list = kind === 'dynamic' ? entryAt(group, ['members']) : group;
  return !list || Array.isArray(list.value) ? itemsOf(list) : undefined;
}

export function nameOf({ keys }: Pick<Draft, 'keys'>): string | undefined {
  const name = keys.get('name')?.value;
  return typeof name === 'string' ? name.trim() : undefined;
}

/** `draft` and everything below it. */
export function allDrafts(draft: Draft): Draft[] {
  return [draft, ...(draft.members ?? []).flatMap(allDrafts)];
}

/** A value that no file has, with the place of the one that it stands for. */
export function implied(value: Written['value'], { file, offset, keyOffset }: Place): Written {
  return { value, place: { file, offset, ...(keyOffset !== undefined && { keyOffset }) } };
}
