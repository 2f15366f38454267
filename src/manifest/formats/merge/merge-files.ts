import { dirname, resolve } from 'node:path';
import { callerScope, type Scope } from '../../env/scope.ts';
import { LIMITS, TOO_DEEP } from '../../limits.ts';
import { DEFAULT_NAME } from '../../manifest.ts';
import { rootShape } from '../../schema/node.ts';
import type { Tally } from '../../source/parse-yaml.ts';
import type { Source } from '../../source/problem.ts';
import { entryAt, mappingOf, type Place } from '../../source/written.ts';
import type { NodeSpec, Spec } from '../../spec.ts';
import type { ReadOptions } from '../reader.ts';
import { type NamedFile, usualOverridesOf } from '../yaml-file.ts';
import { allDrafts, type Draft, draftOf, implied, kindOf, nameOf, specOf } from './draft.ts';
import { FileSet } from './file-set.ts';
import { defaultNameOf, type Include, includesIn } from './include.ts';
import { inFull } from './merge-key.ts';
import { type FileTree, Override } from './override.ts';

interface Parsed {
  readonly source: Source;
  readonly root: NodeSpec;
  readonly tally: Tally;
}

/** A file on the way from the manifest to the one being read. */
interface Includer {
  readonly name: string;
  readonly realPath: string;
}

/** One tree from a manifest, the files that it includes and the overrides of each. */
export function mergeFiles(file: NamedFile, { source, root, tally }: Parsed, options: ReadOptions): Partial<Spec> {
  const set = new FileSet(file, source, tally, options);
  const given = options.overrides.map((name) => ({ path: resolve(name), name }));
  const chain = [{ name: file.name, realPath: options.files.realPath(file.path) }];
  const tree = new TreeReader(set).read(file, root, DEFAULT_NAME, chain, given);
  return { root: specOf(asOneNode(tree)), ...set.specKeys };
}

class TreeReader {
  readonly #set: FileSet;
  readonly #caller: Scope;
  /** By the real paths of a file and of its directory, which differ for a link. */
  readonly #included = new Map<string, Draft>();

  constructor(set: FileSet) {
    this.#set = set;
    this.#caller = callerScope(set.options.env);
  }

  read(
    file: NamedFile,
    node: NodeSpec,
    defaultName: string,
    chain: readonly Includer[],
    overrides: readonly NamedFile[] = [],
  ): FileTree {
    const set = this.#set;
    const patches = [...this.#usualOverride(file), ...overrides].map((override) => set.readOverride(override));
    const key = [node, ...patches].flatMap((one) => entryAt(one, ['include']) ?? []).at(-1);
    const root = draftOf(node, (place) => set.countMember(place));
    const tree: FileTree = { root, beside: [], defaultName };
    root.keys.delete('include');
    if (key && !kindOf(root)) {
      root.keys.set('parallel', implied([], key.place));
      root.members = [];
    }
    if (key && !set.isNull(key)) this.#include(tree, includesIn(key, this.#caller, set), chain);
    for (const patch of patches) new Override(tree, set).apply(patch);
    return tree;
  }

  #usualOverride(file: NamedFile): NamedFile[] {
    const { overrides, warnings } = this.#set.options;
    if (overrides.length > 0) return [];
    const [first, second] = usualOverridesOf(file).filter(({ path }) => this.#set.exists(path));
    if (second) warnings.push({ file: second.name, message: `this is not read, because there is ${first?.name}` });
    return first ? [first] : [];
  }

  #include({ root, beside }: FileTree, includes: readonly Include[], chain: readonly Includer[]): void {
    const { realPath } = this.#set.options.files;
    const isOrdered = kindOf(root) === 'ordered';
    const [members, listed] = [[] as Draft[], new Set<string>()];
    const repeated = new Map<Draft, Place>();
    for (const include of includes) {
      const link = { name: include.name, realPath: realPath(include.path) };
      const id = `${realPath(dirname(include.path))}\0${link.realPath}`;
      this.#checkBounds(include, link, chain);
      if (listed.has(id)) this.#set.report(include.place, `include: ${include.name} is in this list twice`);
      listed.add(id);
      const earlier = this.#included.get(id);
      const member = earlier ?? this.#readIncluded(include, [...chain, link]);
      this.#included.set(id, member);
      if (earlier) repeated.set(earlier, include.place);
      else members.push(member);
    }
    const siblings = (isOrdered || kindOf(root) === 'parallel') && root.members ? root.members : beside;
    siblings.unshift(...members);
    if (isOrdered && repeated.size > 0) waitFor(root, repeated);
  }

  #checkBounds({ place }: Include, link: Includer, chain: readonly Includer[]): void {
    const start = chain.findIndex(({ realPath }) => realPath === link.realPath);
    const loop = [...chain.slice(start), link].map(({ name }) => name);
    if (start >= 0) this.#set.refuse(place, `include: this makes a cycle: ${loop.join(' → ')}`);
    if (chain.length > LIMITS.levels) this.#set.refuse(place, `include: ${TOO_DEEP}`);
  }

  #readIncluded(include: Include, chain: readonly Includer[]): Draft {
    const name = defaultNameOf(include.path);
    const node = asOneNode(this.read(include, this.#set.readIncluded(include, include.place), name, chain));
    if (!node.keys.has('name')) {
      const isTaken = allDrafts(node).some((draft) => nameOf(draft) === name);
      node.keys.set('name', implied(isTaken ? `${name}:all` : name, include.place));
    }
    return { ...node, place: { ...node.place, isIncluded: true } };
  }
}

/** An ordered group starts after what it includes, also if another file has brought that in already. */
function waitFor(group: Draft, included: ReadonlyMap<Draft, Place>): void {
  const inside = new Set(allDrafts(group));
  const outside = [...included].filter(([draft]) => !inside.has(draft));
  const [first] = outside;
  if (!first) return;
  const added = outside.map(([draft, place]) => [nameOf(draft) ?? '', implied('ready', place)] as const);
  const written = group.keys.get('needs');
  const own = (written && inFull(written, ['needs'])) ?? [];
  group.keys.set('needs', mappingOf(new Map([...added, ...own]), written?.place ?? first[1]));
}

/** The root, or a parallel group of it and what runs beside it. */
function asOneNode({ root, beside, defaultName }: FileTree): Draft {
  if (beside.length === 0) return root;
  const isFileWide = ([key]: [string, unknown]): boolean => Object.hasOwn(rootShape, key);
  const own = new Map([
    ['name', implied(defaultName, root.place)],
    ...[...root.keys].filter((key) => !isFileWide(key)),
  ]);
  const keys = new Map([...root.keys].filter(isFileWide)).set('parallel', implied([], root.place));
  return { place: root.place, keys, members: [...beside, { ...root, keys: own }] };
}
