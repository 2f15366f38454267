import { isAlias, isMap, isScalar, isSeq, type ParsedNode, parseDocument, type YAMLError, type YAMLMap } from 'yaml';
import { NO_BREAK_SPACE } from '../../util/parse.ts';
import { didYouMean } from '../../util/suggest.ts';
import { LIMITS } from '../limits.ts';
import { ManifestError, type Problem, type Source } from './problem.ts';
import { entryAt, holdsMapping, itemsOf, type Mapping, type Place, type Written } from './written.ts';

/** Each level of groups takes a mapping and a list, and a node's own settings take a few more. */
const DEEPEST_VALUE = LIMITS.levels * 3 + 16;
const TOO_DEEP = `this is nested deeper than the limit of ${LIMITS.levels} levels`;

/** Parses YAML with its anchors and merge keys. Problems that leave usable data go to `problems`; others throw. */
export function parseYaml(source: Source, problems: Problem[]): Written {
  // Duplicate keys and aliases are handled below, in linear time.
  const parsed = parseDocument(source.text, { schema: 'failsafe', uniqueKeys: false, prettyErrors: false });
  const errors = [...parsed.errors, ...parsed.warnings.filter(isUnknownTag)];
  if (errors.length > 0) {
    const firstPerLine = new Map(errors.toReversed().map((error) => [source.lineAt(error.pos[0]), error]));
    throw new ManifestError([...firstPerLine.values()].map((error) => syntaxProblem(source, error)));
  }
  return new Converter(source, problems).convert(parsed.contents, 0);

  function isUnknownTag({ code, pos }: YAMLError): boolean {
    return code === 'TAG_RESOLVE_FAILED' && !/^!!(int|float|bool|null)$/.test(source.text.slice(...pos));
  }
}

function syntaxProblem(source: Source, { code, message, pos: [offset] }: YAMLError): Problem {
  if (code === 'RESOURCE_EXHAUSTION') return source.problem(offset, TOO_DEEP);
  if (code === 'MULTIPLE_DOCS')
    return source.problem(offset, 'a manifest is one YAML document, and a second begins here');
  const problem = source.problem(offset, `invalid YAML: ${message}`);
  const line = problem.excerpt ?? '';
  if (line.includes('\u00a0'))
    return source.problem(offset - (problem.column ?? 1) + 1 + line.indexOf('\u00a0'), NO_BREAK_SPACE);
  if (line.startsWith('```')) return { ...problem, message: 'this is a Markdown fence, not YAML; remove it' };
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

  convert(node: ParsedNode | null, depth: number): Written {
    const place = { file: this.#source.file, offset: node?.range[0] ?? 0 };
    if (!node) return { value: '', place };
    if (isAlias(node)) {
      const anchor = this.#anchors.get(node.source);
      const hint = anchor ? '' : didYouMean(node.source, this.#anchors.keys());
      if (!anchor) return this.#refuse(node, `no anchor "&${node.source}" is complete before this alias${hint}`);
      this.#count(node, anchor.size, depth + anchor.height);
      return { value: anchor.written.value, place: { ...anchor.written.place, ...place } };
    }
    const [sizeBefore, deepestBefore] = [this.#size, this.#deepest];
    this.#deepest = 0;
    // Long text counts as one more value for each 128 characters.
    this.#count(node, isScalar(node) ? 1 + (String(node.value).length >> 7) : 1, depth);
    let written: Written;
    if (isMap(node)) written = this.#mapping(node, place, depth);
    else if (isSeq(node)) written = this.#list(node.items, place, depth);
    else written = { value: node.source, place };
    if (node.anchor) {
      this.#anchors.set(node.anchor, { written, size: this.#size - sizeBefore, height: this.#deepest - depth });
    }
    this.#deepest = Math.max(this.#deepest, deepestBefore);
    return written;
  }

  #list(nodes: readonly ParsedNode[], place: Place, depth: number): Written {
    const items = nodes.map((item) => this.convert(item, depth + 1));
    const entries = Object.fromEntries(items.map((item, index) => [index, item.place]));
    return { value: items.map(({ value }) => value), place: { ...place, entries } };
  }

  #mapping(node: YAMLMap.Parsed, place: Place, depth: number): Written<Mapping> {
    const entries = new Map<string, Written>();
    const ownKeys = new Set<string>();
    for (const pair of node.items) {
      const key = this.convert(pair.key, depth + 1).value;
      const entry = this.convert(pair.value, depth + 1);
      const keyOffset = pair.key.range[0];
      if (typeof key !== 'string')
        this.#report(keyOffset, 'a key must be text; put quotes around a value that begins with {');
      else if (key === '<<') this.#merge(entries, entry, keyOffset);
      else if (ownKeys.has(key)) this.#report(keyOffset, `the key "${key}" is given twice`);
      else {
        ownKeys.add(key);
        const offset = entry.value === '' ? keyOffset : entry.place.offset;
        entries.set(key, { value: entry.value, place: { ...entry.place, offset, keyOffset } });
      }
    }
    return {
      value: Object.fromEntries([...entries].map(([key, entry]) => [key, entry.value])),
      place: { ...place, entries: Object.fromEntries([...entries].map(([key, entry]) => [key, entry.place])) },
    };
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

  #count(node: ParsedNode, size: number, depth: number): void {
    this.#size += size;
    this.#deepest = Math.max(this.#deepest, depth);
    if (depth > DEEPEST_VALUE) this.#refuse(node, TOO_DEEP);
    if (this.#size > LIMITS.values) {
      this.#refuse(node, `with its aliases expanded, the file has more than the limit of ${LIMITS.values} values`);
    }
  }

  #report(offset: number, message: string): void {
    this.#problems.push(this.#source.problem(offset, message));
  }

  #refuse(node: ParsedNode, message: string): never {
    this.#report(node.range[0], message);
    throw new ManifestError(this.#problems);
  }
}
