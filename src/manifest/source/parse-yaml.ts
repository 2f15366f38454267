import { isAlias, isMap, isScalar, isSeq, type ParsedNode, parseDocument, type YAMLError, type YAMLMap } from 'yaml';
import { didYouMean } from '../../util/suggest.ts';
import { NO_BREAK_SPACE } from '../../util/units.ts';
import { LIMITS } from '../limits.ts';
import { Document, isMapping, type Mapping, type Value } from './document.ts';
import { ManifestError, type Problem, type Source } from './problem.ts';

/** Each level of groups takes a mapping and a list, and a node's own settings take a few more. */
const DEEPEST_VALUE = LIMITS.levels * 3 + 16;
const TOO_DEEP = `this is nested deeper than the limit of ${LIMITS.levels} levels`;

/** Parses YAML with its anchors and merge keys. Problems that leave usable data go to `problems`; others throw. */
export function parseYaml(source: Source, problems: Problem[]): Document {
  // Duplicate keys and aliases are handled below, in linear time.
  const parsed = parseDocument(source.text, { schema: 'failsafe', uniqueKeys: false, prettyErrors: false });
  const errors = [...parsed.errors, ...parsed.warnings.filter(isUnknownTag)];
  if (errors.length > 0) {
    const firstPerLine = new Map(errors.toReversed().map((error) => [source.lineAt(error.pos[0]), error]));
    throw new ManifestError([...firstPerLine.values()].map((error) => syntaxProblem(source, error)));
  }
  const document = new Document(source);
  document.root = new Converter(document, problems).convert(parsed.contents, 0);
  return document;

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

class Converter {
  readonly #document: Document;
  readonly #problems: Problem[];
  readonly #anchors = new Map<string, { value: Value; size: number; height: number }>();
  #size = 0;
  #deepest = 0;

  constructor(document: Document, problems: Problem[]) {
    this.#document = document;
    this.#problems = problems;
  }

  convert(node: ParsedNode | null, depth: number): Value {
    if (!node) return '';
    if (isAlias(node)) {
      const anchor = this.#anchors.get(node.source);
      const hint = anchor ? '' : didYouMean(node.source, this.#anchors.keys());
      if (!anchor) return this.#refuse(node, `no anchor "&${node.source}" is complete before this alias${hint}`);
      this.#count(node, anchor.size, depth + anchor.height);
      return anchor.value;
    }
    const [sizeBefore, deepestBefore] = [this.#size, this.#deepest];
    this.#deepest = 0;
    this.#count(node, isScalar(node) ? 1 + (String(node.value).length >> 7) : 1, depth);
    let value: Value;
    if (isMap(node)) value = this.#mapping(node, depth);
    else if (isSeq(node)) value = this.#list(node.items, depth);
    else value = node.source;
    if (node.anchor) {
      this.#anchors.set(node.anchor, { value, size: this.#size - sizeBefore, height: this.#deepest - depth });
    }
    this.#deepest = Math.max(this.#deepest, deepestBefore);
    return value;
  }

  #list(items: readonly ParsedNode[], depth: number): Value[] {
    const list = items.map((item) => this.convert(item, depth + 1));
    for (const [index, { range }] of items.entries()) {
      this.#document.setPlace(list, index, { key: range[0], value: range[0] });
    }
    return list;
  }

  #mapping(node: YAMLMap.Parsed, depth: number): Mapping {
    const mapping: Mapping = Object.create(null);
    const written = new Set<string>();
    this.#document.setStart(mapping, node.range[0]);
    for (const pair of node.items) {
      const key = this.convert(pair.key, depth + 1);
      const value = this.convert(pair.value, depth + 1);
      const keyAt = pair.key.range[0];
      if (typeof key !== 'string')
        this.#report(keyAt, 'a key must be text; put quotes around a value that begins with {');
      else if (key === '<<') this.#merge(mapping, value, keyAt);
      else if (written.has(key)) this.#report(keyAt, `the key "${key}" is given twice`);
      else {
        written.add(key);
        mapping[key] = value;
        this.#document.setPlace(mapping, key, {
          key: keyAt,
          value: value === '' ? keyAt : (pair.value?.range[0] ?? keyAt),
        });
      }
    }
    return mapping;
  }

  /** Keys that the mapping has, or is yet to be given, win over merged ones. */
  #merge(mapping: Mapping, merged: Value, at: number): void {
    for (const other of Array.isArray(merged) ? merged : [merged]) {
      if (!isMapping(other)) {
        this.#report(at, '"<<" merges a mapping or a list of mappings');
        continue;
      }
      for (const [key, value] of Object.entries(other)) {
        if (key in mapping) continue;
        mapping[key] = value;
        this.#document.setPlace(mapping, key, this.#document.place(other, key) ?? { key: at, value: at });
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
    this.#problems.push(this.#document.source.problem(offset, message));
  }

  #refuse(node: ParsedNode, message: string): never {
    this.#report(node.range[0], message);
    throw new ManifestError(this.#problems);
  }
}
