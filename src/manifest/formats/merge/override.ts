import { A_KIND, KINDS, type Kind, nodeShapes } from '../../schema/node.ts';
import { entriesOf, holdsMapping, mappingOf, type Place, type Written } from '../../source/written.ts';
import type { NodeSpec } from '../../spec.ts';
import { allDrafts, type Draft, implied, isGroupKind, kindOf, listedIn, nameOf } from './draft.ts';
import type { FileSet } from './file-set.ts';
import { inFull, mergeKey } from './merge-key.ts';

/** One file's tree, with all that it includes. */
export interface FileTree {
  readonly root: Draft;
  /** What runs beside a root that cannot hold it, such as a command. */
  readonly beside: Draft[];
  /** The name of a root command or pool that has none. */
  readonly defaultName: string;
}

/** Merges one override file over a tree. */
export class Override {
  readonly #tree: FileTree;
  readonly #set: FileSet;
  /** The nodes that the tree had before, by name. */
  readonly #known = new Map<string, Draft>();
  readonly #named = new Set<string>();
  readonly #removed = new Map<Draft, Place>();

  constructor(tree: FileTree, set: FileSet) {
    this.#tree = tree;
    this.#set = set;
    for (const draft of this.#drafts()) {
      const name = nameOf(draft);
      if (name !== undefined && !this.#known.has(name)) this.#known.set(name, draft);
    }
    const { root, defaultName } = tree;
    const isFixedGroup = root.keys.has('ordered') || root.keys.has('parallel');
    if (!root.keys.has('name') && !isFixedGroup && !this.#known.has(defaultName)) this.#known.set(defaultName, root);
  }

  apply(patch: NodeSpec): void {
    const { root, beside } = this.#tree;
    const changes = entriesOf(patch);
    // It has been read with the manifest's own.
    changes.delete('include');
    this.#patch(root, changes);
    if (this.#removed.size === 0) return;
    const gone = new Map(
      [...this.#removed].flatMap(([top, place]) => allDrafts(top).map((one) => [nameOf(one), place])),
    );
    root.members &&= this.#withoutRemoved(root.members);
    beside.splice(0, beside.length, ...this.#withoutRemoved(beside));
    this.#checkNeeds(gone);
  }

  #drafts(): Draft[] {
    return [this.#tree.root, ...this.#tree.beside].flatMap(allDrafts);
  }

  #patch(draft: Draft, changes: Map<string, Written>): void {
    const set = this.#set;
    const isGiven = (kind: Kind): boolean => changes.has(kind) && !set.isNull(changes.get(kind) as Written);
    const [kind, second] = KINDS.filter(isGiven);
    if (second) set.refuse((changes.get(second) as Written).place, `a node cannot be both "${kind}" and "${second}"`);
    const old = kindOf(draft);
    // A list of members only leads to them, unless the group's own list is removed, or a command is to be replaced.
    const keepsKind = old && !changes.has(old) && isGroupKind(kind) && (isGroupKind(old) || draft === this.#tree.root);
    if (kind && kind !== old && !keepsKind) {
      if (old) changes.delete(old);
      changeKind(draft, kind, (changes.get(kind) as Written).place);
    }
    for (const [key, change] of changes) {
      if (key === kind && isGroupKind(kind)) this.#patchGroup(draft, kind, changes);
      else mergeKey(draft.keys, [key], change, set);
    }
  }

  #patchGroup(draft: Draft, kind: Kind, changes: Map<string, Written>): void {
    const set = this.#set;
    const [group, old] = [changes.get(kind) as Written, kindOf(draft)];
    const items = listedIn(changes, kind) ?? set.refuse(group.place, `${kind}: expected a list of members`);
    const settings = [...entriesOf(group)].filter(([key]) => key !== 'members');
    if (kind === old && settings.length > 0) mergeKey(draft.keys, [kind], mappingOf(settings, group.place), set);
    const added = items.flatMap((item) => this.#patchMember(item) ?? []);
    // These mean something only in a group of that kind.
    const dependsOnKind = added.length + settings.length > 0 || items.every((item) => entriesOf(item).size === 1);
    const actual = isGroupKind(old) ? old : 'parallel';
    if (kind !== actual && dependsOnKind) {
      const advice = isGroupKind(old) ? `; to change its kind, add "${old}: null"` : '';
      set.warn(group.place, `this group stays "${actual}"${advice}`);
    }
    const members = draft.members ?? (draft === this.#tree.root ? this.#tree.beside : []);
    for (const member of added) members.push(member);
  }

  /** Returns the member if it is a new one. */
  #patchMember(item: Written): Draft | undefined {
    const set: FileSet = this.#set;
    const changes = entriesOf(item);
    const name = nameOf({ keys: changes });
    if (!holdsMapping(item) || !name) set.refuse(item.place, 'a member is a mapping with a "name"');
    const { place } = changes.get('name') as Written;
    if (this.#named.has(name)) set.report(place, `"${name}" is in this file twice`);
    this.#named.add(name);
    const isRemoved = this.#takeRemove(changes);
    const known = this.#known.get(name);
    if (known === this.#tree.root && isRemoved) set.report(place, 'the root cannot be removed');
    else if (known && isRemoved) this.#removed.set(known, place);
    if (known) {
      changes.delete('name');
      this.#patch(known, changes);
      return undefined;
    }

    set.countMember(item.place);
    const hint = set.suggest(name, this.#rivalsOf(name));
    const draft: Draft = { place: item.place, keys: new Map(), members: undefined };
    this.#patch(draft, changes);
    const isEmpty = kindOf(draft) !== 'dynamic' && draft.members?.length === 0;
    if (isRemoved || isEmpty || !kindOf(draft)) {
      const rule = isRemoved ? '' : `; a new one needs ${isEmpty ? 'new members' : `one of ${A_KIND}`}`;
      set.report(place, `there is no member "${name}"${hint}${rule}`);
      return undefined;
    }
    if (hint) set.warn(place, `"${name}" is added as a new member${hint}`);
    return draft;
  }

  /** The names that a new one may be a misspelling of. `web2` beside `web` or `web1` is meant. */
  *#rivalsOf(name: string): Iterable<string> {
    const stem = (text: string): string => text.replace(/[-_]?\d+$/, '');
    for (const other of this.#known.keys()) if (stem(other) !== stem(name)) yield other;
  }

  #takeRemove(changes: Map<string, Written>): boolean {
    const remove = changes.get('remove');
    if (!remove) return false;
    changes.delete('remove');
    const word = typeof remove.value === 'string' ? remove.value.trim().toLowerCase() : '';
    if (word !== 'true' && word !== 'false')
      this.#set.report(remove.place, 'remove: expected true or false; to remove a key, set it to null');
    return word === 'true';
  }

  /** A fixed group goes with its last member. */
  #withoutRemoved(members: readonly Draft[]): Draft[] {
    return members.filter((member) => {
      if (this.#removed.has(member)) return false;
      if (!member.members?.length) return true;
      member.members = this.#withoutRemoved(member.members);
      return member.members.length > 0 || kindOf(member) === 'dynamic';
    });
  }

  #checkNeeds(gone: ReadonlyMap<string | undefined, Place>): void {
    for (const draft of this.#drafts()) {
      const needs = draft.keys.get('needs');
      for (const name of (needs && inFull(needs, ['needs'])?.keys()) ?? []) {
        const place = gone.get(name);
        const advice = `give it "needs: { ${name}: null }"`;
        if (place) this.#set.report(place, `"${name}" is removed, but "${nameOf(draft)}" needs it; ${advice}`);
      }
    }
  }
}

/** Drops the keys that go only with other kinds. A group keeps its members. */
function changeKind(draft: Draft, kind: Kind, place: Place): void {
  const old = kindOf(draft);
  for (const key of old ? Object.keys(nodeShapes[old]) : [])
    if (!Object.hasOwn(nodeShapes[kind], key)) draft.keys.delete(key);
  draft.keys.set(kind, implied('', place));
  draft.members = isGroupKind(kind) ? (draft.members ?? []) : undefined;
}
