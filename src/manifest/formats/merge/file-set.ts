import { dirname } from 'node:path';
import { type didYouMean, limitedSuggestions } from '../../../util/suggest.ts';
import { LIMITS, TOO_MANY_MEMBERS, TOO_MANY_VALUES_IN_ALL } from '../../limits.ts';
import { parseYaml, type Tally } from '../../source/parse-yaml.ts';
import { addProblem, ManifestError, MOST_WARNINGS, type Problem, type Source } from '../../source/problem.ts';
import type { Place, Written } from '../../source/written.ts';
import type { NodeSpec, Spec } from '../../spec.ts';
import type { ReadOptions } from '../reader.ts';
import { type NamedFile, rootOf } from '../yaml-file.ts';

const TOO_LARGE = `together the manifest's files are larger than the limit of ${LIMITS.fileBytes >> 20} MiB`;
const MOST_SUGGESTIONS = 50;

/** The files of one manifest. The limits on one file hold for all of them together. */
export class FileSet {
  readonly suggest: typeof didYouMean = limitedSuggestions(MOST_SUGGESTIONS);
  readonly options: ReadOptions;
  readonly #tally: Tally;
  readonly #read = new Map<string, { readonly source: Source; readonly directory: string }>();
  readonly #paths = new Set<string>();
  readonly #overrides: string[] = [];
  #bytes = 0;
  #members = 0;

  /** `tally` has counted the first file, which has been parsed already. */
  constructor(first: NamedFile, source: Source, tally: Tally, options: ReadOptions) {
    this.options = options;
    this.#tally = tally;
    this.#add(first, source);
  }

  get specKeys(): Pick<Spec, 'sources' | 'texts' | 'directories' | 'overrides'> {
    const read = [...this.#read];
    return {
      sources: [...this.#paths],
      texts: Object.fromEntries(read.map(([name, { source }]) => [name, source.text])),
      directories: Object.fromEntries(read.map(([name, { directory }]) => [name, directory])),
      overrides: this.#overrides,
    };
  }

  /** Whether there is anything at `path`. Either way it becomes one of the spec's sources. */
  exists(path: string): boolean {
    this.#paths.add(path);
    return this.options.files.stamp(path).kind !== 'missing';
  }

  /** `place` is where the file is named. */
  readIncluded(file: NamedFile, place: Place): NodeSpec {
    let source: Source;
    try {
      source = this.options.files.read(file.path, file.name);
    } catch (error) {
      const [problem] = error instanceof ManifestError ? error.problems : [];
      if (!problem || problem.line !== undefined) throw error;
      this.refuse(place, `include: ${problem.message}`);
    }
    return rootOf(this.#parse(file, source, this.#members), source, this.options.problems);
  }

  /** An override may be empty. Its entries count as members only once they turn out to be new. */
  readOverride(file: NamedFile): NodeSpec {
    const source = this.options.files.read(file.path, file.name);
    const { value, place } = this.#parse(file, source, 0);
    this.#overrides.push(file.name);
    return rootOf({ value: value === '' ? {} : value, place }, source, this.options.problems);
  }

  /** Call it before the member is built. Replicas are counted later, once variables are known. */
  countMember(place: Place): void {
    if (++this.#members > LIMITS.members) this.refuse(place, TOO_MANY_MEMBERS);
  }

  /** Counts values that merging is about to copy. */
  countValues(count: number, place: Place): void {
    this.#tally.values += count;
    if (this.#tally.values > LIMITS.values) this.refuse(place, TOO_MANY_VALUES_IN_ALL);
  }

  directoryOf({ file }: Place): string {
    return this.#read.get(file)?.directory as string;
  }

  /** Whether a value is YAML's null, and not the same word in quotes. */
  isNull({ value, place }: Written): boolean {
    const isPlain = !/["'|>]/.test(this.#sourceOf(place).text.charAt(place.offset));
    return typeof value === 'string' && /^(null|Null|NULL|~)$/.test(value) && isPlain;
  }

  report(place: Place, message: string): void {
    addProblem(this.options.problems, () => this.#problem(place, message));
  }

  warn(place: Place, message: string): void {
    if (this.options.warnings.length < MOST_WARNINGS) this.options.warnings.push(this.#problem(place, message));
  }

  /** For a problem that leaves no usable spec. */
  refuse(place: Place, message: string): never {
    throw new ManifestError([this.#problem(place, message), ...this.options.problems]);
  }

  #problem(place: Place, message: string): Problem {
    return this.#sourceOf(place).problem(place.offset, message);
  }

  #sourceOf({ file }: Place): Source {
    return this.#read.get(file)?.source as Source;
  }

  #parse(file: NamedFile, source: Source, otherMembers: number): Written {
    this.#add(file, source);
    if (this.#bytes > LIMITS.fileBytes) throw new ManifestError([{ file: file.name, message: TOO_LARGE }]);
    return parseYaml(source, this.options.problems, this.#tally, otherMembers);
  }

  #add({ path, name }: NamedFile, source: Source): void {
    this.#bytes += Buffer.byteLength(source.text);
    this.#paths.add(path);
    this.#read.set(name, { source, directory: dirname(path) });
  }
}
