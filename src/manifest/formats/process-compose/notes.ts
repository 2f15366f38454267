import { Budget } from '../../env/budget.ts';
import { addProblem, ManifestError, MOST_WARNINGS, type Problem, type Source } from '../../source/problem.ts';
import type { Place } from '../../source/written.ts';
import type { ReadOptions } from '../reader.ts';

/** Collects what is said about the files of one project. A message must hold no value of a variable. */
export class Notes {
  /** The files as they were typed, by the name that places give them. */
  readonly sources: Map<string, Source> = new Map();
  /** Bounds the work that `extends`, replicas and templates multiply. */
  readonly budget: Budget = new Budget();
  readonly #options: Pick<ReadOptions, 'problems' | 'warnings'>;
  /** Inherited and replicated keys are met many times. */
  readonly #warnings = new Map<string, { place: Place; message: string }>();
  readonly #lapses: { place: Place; message: string; outcome: string }[] = [];
  readonly #unused = new Map<string, Place>();

  constructor(options: Pick<ReadOptions, 'problems' | 'warnings'>) {
    this.#options = options;
  }

  error(place: Place, message: string): void {
    addProblem(this.#options.problems, () => this.#problem(place, message));
  }

  /** Gives up, with the errors so far. */
  refuse(place: Place, message: string): never {
    throw new ManifestError([this.#problem(place, message), ...this.#options.problems]);
  }

  warn(place: Place, message: string): void {
    this.#warnings.set(`${place.file}:${place.offset}:${message}`, { place, message });
  }

  /** Warns at the first place only. */
  warnOnce(place: Place, message: string): void {
    if (!this.#warnings.has(message)) this.#warnings.set(message, { place, message });
  }

  /** An error under `is_strict`, and otherwise a warning that ends with `outcome`. */
  lapse(place: Place, message: string, outcome: string): void {
    this.#lapses.push({ place, message, outcome });
  }

  /** A key for a part of process-compose that jann does not have. All of them share one warning. */
  unused(place: Place, key: string): void {
    if (!this.#unused.has(key)) this.#unused.set(key, place);
  }

  /** Hands over the warnings, in the order of the files. */
  finish(isStrict: boolean): void {
    for (const { place, message, outcome } of this.#lapses) {
      if (isStrict) this.error(place, message);
      else this.warn(place, `${message}; ${outcome}`);
    }
    const [first] = this.#unused.values();
    if (first)
      this.warn(first, `ignored, as only for process-compose's own interface: ${[...this.#unused.keys()].join(', ')}`);
    const files = [...this.sources.keys()];
    const all = [...this.#warnings.values()].sort(
      ({ place: a }, { place: b }) => files.indexOf(a.file) - files.indexOf(b.file) || a.offset - b.offset,
    );
    const [shown, [next]] = [all.slice(0, MOST_WARNINGS), all.slice(MOST_WARNINGS)];
    if (next) shown.push({ ...next, message: `there are ${all.length - MOST_WARNINGS} more warnings from here on` });
    for (const { place, message } of shown) this.#options.warnings.push(this.#problem(place, message));
  }

  #problem({ file, offset }: Place, message: string): Problem {
    return this.sources.get(file)?.problem(offset, message) ?? { file, message };
  }
}

/** The place of the key of the value at `place`. */
export function keyOf({ file, offset, keyOffset = offset }: Place): Place {
  return { file, offset: keyOffset };
}
