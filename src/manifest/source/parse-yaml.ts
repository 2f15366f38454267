import { NO_BREAK_SPACE } from '../../util/parse.ts';
import { didYouMean } from '../../util/suggest.ts';
import { LIMITS, TOO_DEEP, TOO_LONG, TOO_MANY_MEMBERS, TOO_MANY_VALUES_IN_ALL } from '../limits.ts';
import { addProblem, ManifestError, type Problem, type Source } from './problem.ts';
import { entryAt, holdsMapping, itemsOf, type Mapping, type Place, type Written } from './written.ts';
import { findExcess } from './yaml/excess.ts';
import { parseSyntax, type SyntaxFault, type SyntaxNode } from './yaml/syntax-tree.ts';

/** Each level of groups takes a mapping and a list, and a node's own settings take a few more. */
const DEEPEST_VALUE = LIMITS.levels * 3 + 16;
const TOO_MANY = `with its aliases expanded, the file has more than the limit of ${LIMITS.values} values`;

/** Counts the values of files that share the limit on them. */
export interface Tally {
  values: number;
}

/**
 * Parses YAML with its anchors and merge keys. Problems that leave usable data go to `problems`; others throw.
 * `otherMembers` is how many members the tree has from other files.
 */
export function parseYaml(
  source: Source,
  problems: Problem[],
  tally: Tally = { values: 0 },
  otherMembers = 0,
): Written {
  const room = { values: LIMITS.values - tally.values, members: LIMITS.members - otherMembers };
  const excess = findExcess(source.text, room);
  const messages = { values: tally.values > 0 ? TOO_MANY_VALUES_IN_ALL : TOO_MANY, members: TOO_MANY_MEMBERS };
  if (excess) throw new ManifestError([source.problem(excess.offset, messages[excess.of])]);
  const { root, faults } = parseSyntax(source.text, {
    deepest: DEEPEST_VALUE,
    onToken(text, offset) {
      // Each line of a string adds a character to it, and takes over a hundred bytes to compose.
      if (
        text.length > LIMITS.characters &&
        source.lineAt(offset + text.length) - source.lineAt(offset) > LIMITS.characters
      )
        throw new ManifestError([source.problem(offset, TOO_LONG)]);
    },
  });
  if (faults.length > 0) {
    const firstPerLine = new Map(faults.toReversed().map((fault) => [source.lineAt(fault.offset), fault]));
    throw new ManifestError([...firstPerLine.values()].map((fault) => syntaxProblem(source, fault)));
  }
  const converter = new Converter(source, problems);
  const document = converter.convert(root, 0);
  tally.values += converter.size;
  if (tally.values > LIMITS.values) throw new ManifestError([{ file: source.file, message: TOO_MANY_VALUES_IN_ALL }]);
  return document;
}

function syntaxProblem(source: Source, { code, message, offset }: SyntaxFault): Problem {
  if (code === 'RESOURCE_EXHAUSTION') return source.problem(offset, TOO_DEEP);
  if (code === 'MULTIPLE_DOCS')
    return source.problem(offset, 'a manifest is one YAML document, and a second begins here');
  const problem = source.problem(offset, `invalid YAML: ${message}`);
  const line = problem.excerpt ?? '';
  if (line.includes('\u00a0'))
    return source.problem(
      offset - (problem.column ?? 1) + (problem.excerptColumn ?? 1) + line.indexOf('\u00a0'),
      NO_BREAK_SPACE,
    );
  if (line.startsWith('```')) return { ...problem, message: 'this is a Markdown fence, not YAML; remove it' };
  if (/\b(schedule|cron): +[*@]/.test(line))
    return { ...problem, message: 'put quotes around a cron expression that begins with * or @' };
  if (/[[{][^"']*\$\{/.test(line))
    return { ...problem, message: 'inside [ ] or { }, put quotes around a value with ${…}' };
  const needsQuotes = code === 'BLOCK_AS_IMPLICIT_KEY' && /: .*: /.test(line);
  return needsQuotes ? { ...problem, message: 'put quotes around a value that holds ": "' } : problem;
}

/** Turns the parser's nodes into plain values with their places, and holds them to the limits. */
class Converter {
  readonly #source: Source;
  readonly #problems: Problem[];
  /** With each anchor, how many values and levels an alias of it adds. */
  readonly #anchors = new Map<string, { written: Written; size: number; height: number }>();
  #size = 0;
  #deepest = 0;

  constructor(source: Source, problems: Problem[]) {
    this.#source = source;
    this.#problems = problems;
  }

  /** How many values it has met, with aliases expanded. */
  get size(): number {
    return this.#size;
  }

  convert(node: SyntaxNode | null, depth: number): Written {
    const place = { file: this.#source.file, offset: node?.offset ?? 0 };
    if (!node) return { value: '', place };
    if ('alias' in node) {
      const anchor = this.#anchors.get(node.alias);
      const hint = anchor ? '' : didYouMean(node.alias, this.#anchors.keys());
      if (!anchor) return this.#refuse(node, `no anchor "&${node.alias}" is complete before this alias${hint}`);
      this.#count(node, anchor.size, depth + anchor.height);
      return { value: anchor.written.value, place: { ...anchor.written.place, ...place } };
    }
    const [sizeBefore, deepestBefore] = [this.#size, this.#deepest];
    this.#deepest = 0;
    // Long text counts as one more value for each 128 characters.
    this.#count(node, 'text' in node ? 1 + (node.text.length >> 7) : 1, depth);
    let written: Written;
    if ('mapping' in node) written = this.#mapping(node.mapping, place, depth);
    else if ('list' in node) written = this.#list(node.list, place, depth);
    else written = { value: node.text, place };
    if (node.anchor) {
      this.#anchors.set(node.anchor, { written, size: this.#size - sizeBefore, height: this.#deepest - depth });
    }
    this.#deepest = Math.max(this.#deepest, deepestBefore);
    return written;
  }

  #list(nodes: readonly (SyntaxNode | null)[], place: Place, depth: number): Written {
    const entries = new Array<Place>(nodes.length);
    const value = nodes.map((node, index) => {
      const item = this.convert(node, depth + 1);
      entries[index] = item.place;
      return item.value;
    });
    return { value, place: nodes.length > 0 ? { file: place.file, offset: place.offset, entries } : place };
  }

  /** `nodes` are its keys and values in turn. */
  #mapping(nodes: readonly (SyntaxNode | null)[], place: Place, depth: number): Written<Mapping> {
    if (nodes.length === 0) return { value: {}, place };
    const entries = new Map<string, Written>();
    const ownKeys = new Set<string>();
    for (let index = 0; index < nodes.length; index += 2) {
      const {
        value: key,
        place: { offset: keyOffset },
      } = this.convert(nodes[index] ?? null, depth + 1);
      const entry = this.convert(nodes[index + 1] ?? null, depth + 1);
      if (typeof key !== 'string')
        this.#report(keyOffset, 'a key must be text; put quotes around a value that begins with {');
      else if (key === '<<') this.#merge(entries, entry, keyOffset);
      else if (ownKeys.has(key)) this.#report(keyOffset, `the key "${key}" is given twice`);
      else {
        ownKeys.add(key);
        const offset = entry.value === '' ? keyOffset : entry.place.offset;
        entries.set(key, { value: entry.value, place: placeOfEntry(entry.place, offset, keyOffset) });
      }
    }
    const value: Mapping = {};
    const places: Record<string, Place> = {};
    for (const [key, entry] of entries) {
      define(value, key, entry.value);
      define(places, key, entry.place);
    }
    return { value, place: { file: place.file, offset: place.offset, entries: places } };
  }

  /** A mapping's own keys win over merged ones, whether they come before or after the `<<`. */
  #merge(entries: Map<string, Written>, merged: Written, offset: number): void {
    for (const other of Array.isArray(merged.value) ? itemsOf(merged) : [merged]) {
      if (!holdsMapping(other)) {
        this.#report(offset, '"<<" merges a mapping or a list of mappings');
        continue;
      }
      for (const key of Object.keys(other.value)) {
        if (!entries.has(key)) entries.set(key, entryAt(other, [key]) as Written);
      }
    }
  }

  #count(node: SyntaxNode, size: number, depth: number): void {
    this.#size += size;
    this.#deepest = Math.max(this.#deepest, depth);
    if (depth > DEEPEST_VALUE) this.#refuse(node, TOO_DEEP);
    if (this.#size > LIMITS.values) this.#refuse(node, TOO_MANY);
  }

  #report(offset: number, message: string): void {
    addProblem(this.#problems, () => this.#source.problem(offset, message));
  }

  #refuse(node: SyntaxNode, message: string): never {
    throw new ManifestError([this.#source.problem(node.offset, message), ...this.#problems]);
  }
}

/** Written out, because an object that is made by spreading takes several times the memory. */
function placeOfEntry({ file, entries }: Place, offset: number, keyOffset: number): Place {
  return entries ? { file, offset, keyOffset, entries } : { file, offset, keyOffset };
}

/** Assignment would take the key `__proto__` for the prototype. */
function define<T>(object: Record<string, T>, key: string, value: T): void {
  if (key === '__proto__')
    Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
  else object[key] = value;
}
