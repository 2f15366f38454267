import { NO_BREAK_SPACE } from '../../../../util/parse.ts';
import { parseYaml } from '../../../source/parse-yaml.ts';
import { ManifestError, type Problem, type Source } from '../../../source/problem.ts';
import { entryAt, isMapping, type Mapping, type Place, type Value, type Written } from '../../../source/written.ts';
import type { Notes } from '../notes.ts';
import { evaluate, type Lookup } from './evaluate.ts';
import { ExpandedSource } from './expanded-source.ts';
import { asStandardYaml } from './go-yaml.ts';
import { hasPlaceholder, type Placeholders } from './placeholders.ts';
import { findReplacements } from './references.ts';

export interface Reading {
  readonly notes: Notes;
  readonly problems: Problem[];
  readonly placeholders: Placeholders;
  /** Absent if references are to stay placeholders. */
  readonly lookup: Lookup | undefined;
}

/** Shown in place of text that only a variable gave. */
const HIDDEN = '…';
export const TRUE = /^(true|yes|y|on)$/i;

/** Parses a file as process-compose does: its references are replaced first, and the result is YAML. */
export function readDocument(source: Source, reading: Reading): YamlNode {
  const { notes, problems, placeholders, lookup } = reading;
  const replacements = findReplacements(source);
  const masked = (): ExpandedSource => new ExpandedSource(source, replacements, (one) => placeholders.add(one));
  const expanded = lookup && new ExpandedSource(source, replacements, (one) => evaluate(one, lookup, notes.budget));
  let parsed = parse(expanded ?? masked(), problems, notes);
  const isVerbatim = TRUE.test(String(entryAt(parsed.written, ['disable_env_expansion'])?.value));
  if (isVerbatim) parsed = parse(new ExpandedSource(source, [], () => ''), problems, notes);
  const hasValues = lookup && !isVerbatim && replacements.some(({ by }) => typeof by !== 'string');
  const twin = hasValues ? unlessInvalid(() => parse(masked(), [], notes)) : parsed;
  return new YamlNode({ ...reading, source: parsed.source }, parsed.written, twin?.written.value, '');
}

function parse(
  source: ExpandedSource,
  problems: Problem[],
  notes: Notes,
): { source: ExpandedSource; written: Written } {
  try {
    return { source, written: parseYaml(source, problems) };
  } catch (error) {
    if (!(error instanceof ManifestError)) throw error;
    const standard = asStandardYaml(source, (offset) =>
      notes.warn({ file: source.file, offset }, 'as under process-compose, only the first YAML document is read'),
    );
    const written = standard === source ? undefined : unlessInvalid(() => parseYaml(standard, problems));
    if (written) return { source: standard, written };
    // The parser stumbles over this only some lines later.
    const noBreak = source.text.search(/(?<=\w:)\u00a0/);
    throw noBreak < 0 ? error : new ManifestError([source.problem(noBreak, NO_BREAK_SPACE)]);
  }
}

function unlessInvalid<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof ManifestError) return undefined;
    throw error;
  }
}

/** A value of a file, with its true place, and a form of it that is safe to show. */
export class YamlNode {
  readonly reading: Reading & { readonly source: ExpandedSource };
  /** Its key as typed, or that of the list that it is in. */
  readonly key: string;
  readonly #written: Written;
  /** The same value in a reading of the file that has placeholders for its references. */
  readonly #twin: Value | undefined;

  constructor(reading: YamlNode['reading'], written: Written, twin: Value | undefined, key: string) {
    this.reading = reading;
    this.key = key;
    this.#written = written;
    this.#twin = twin;
  }

  get place(): Place {
    const { file, offset, keyOffset = offset } = this.#written.place;
    const { source } = this.reading;
    return { file, offset: source.typedOffset(offset), keyOffset: source.typedOffset(keyOffset) };
  }

  get text(): string | undefined {
    const { value } = this.#written;
    return typeof value === 'string' ? value : undefined;
  }

  /** Whether it has no quotes, so that YAML gives it a type by its looks. */
  get isPlain(): boolean {
    return !/["'|>]/.test(this.reading.source.text.charAt(this.#written.place.offset));
  }

  get isNull(): boolean {
    return this.text === '' || (this.text !== undefined && /^(~|null|Null|NULL)$/.test(this.text) && this.isPlain);
  }

  /** Its text with the references as they were typed. Undefined if it has none. */
  get typed(): string | undefined {
    if (typeof this.#twin !== 'string') return HIDDEN;
    return hasPlaceholder(this.#twin) || this.#twin !== this.text
      ? this.reading.placeholders.asTyped(this.#twin)
      : undefined;
  }

  items(): YamlNode[] | undefined {
    const { value } = this.#written;
    const twins = Array.isArray(this.#twin) ? this.#twin : [];
    return Array.isArray(value) ? value.map((_, index) => this.#child(index, twins[index], this.key)) : undefined;
  }

  entries(): [string, YamlNode][] | undefined {
    const { value } = this.#written;
    if (!isMapping(value)) return undefined;
    const twins: Mapping = isMapping(this.#twin) ? this.#twin : {};
    return Object.keys(value).map((key) => [
      key,
      Object.hasOwn(twins, key)
        ? this.#child(key, twins[key], this.reading.placeholders.asTyped(key))
        : this.#child(key, undefined, HIDDEN),
    ]);
  }

  #child(step: string | number, twin: Value | undefined, key: string): YamlNode {
    return new YamlNode(this.reading, entryAt(this.#written, [step]) as Written, twin, key);
  }
}
