import type { Problem } from '../source/problem.ts';
import type { EnvFile, parseEnvFile } from './env-file.ts';
import type { Reading, TrackedFile } from './tracked-file.ts';

/**
 * How a file is used. An `optional` one may be missing. So may `dotenv`, the `.env` that nobody named. That belongs to
 * other tools too, so it is read leniently, and its problems are only warnings.
 */
export type EnvFileRole = 'required' | 'optional' | 'dotenv';

export type Warn = (warning: Problem) => void;

export type EnvFileParser = typeof parseEnvFile;

const EMPTY: EnvFile = { entries: [], problems: [] };
const OLD_VALUES = 'the old values are kept';

/** One env file in one role: as it was first read, and the last version of it that can be used. */
export class EnvFileVersions {
  readonly first: EnvFile;
  readonly #file: TrackedFile;
  readonly #role: EnvFileRole;
  readonly #parser: EnvFileParser;
  #reading: Reading;
  #usable: EnvFile;
  /** How many problems a `.env` has had all along. More than that mean that it has become invalid. */
  #usualProblems: number;

  constructor(file: TrackedFile, role: EnvFileRole, parser: EnvFileParser) {
    this.#parser = parser;
    this.#file = file;
    this.#role = role;
    this.#reading = file.first;
    this.first = this.#parse(file.first);
    this.#usable = this.first;
    this.#usualProblems = role === 'dotenv' ? this.first.problems.length : 0;
  }

  /** Looks at the file again. `warn` is told once of each version that is invalid. */
  latest(warn: Warn): EnvFile {
    const reading = this.#file.latest();
    if (reading === this.#reading) return this.#usable;
    this.#reading = reading;
    const next = this.#parse(reading);
    const [problem] = next.problems;
    if (!problem || (reading.source && next.problems.length <= this.#usualProblems)) {
      this.#usualProblems = next.problems.length;
      this.#usable = next;
    } else if (this.#role === 'dotenv' && reading.source) this.#usable = filledIn(next, this.#usable);
    else warn(keepingOldValues(problem));
    return this.#usable;
  }

  #parse({ kind, source, failure }: Reading): EnvFile {
    const lenient = this.#role === 'dotenv';
    // A directory named `.env` is usually a Python environment.
    if ((kind === 'missing' && this.#role !== 'required') || (kind === 'directory' && lenient)) return EMPTY;
    if (!source || (failure && !lenient)) return { entries: [], problems: failure ? [failure] : [] };
    const file = this.#parser(source, lenient);
    return failure ? withoutGarbled(file) : file;
  }
}

export function keepingOldValues(problem: Problem): Problem {
  return { ...problem, message: `${problem.message}; ${OLD_VALUES}` };
}

/** The good lines of a `.env` that has become invalid, after the old values of the names that they lack. */
function filledIn(next: EnvFile, old: EnvFile): EnvFile {
  const good = next.entries.filter(({ doubtful }) => !doubtful);
  const names = new Set(good.map(({ name }) => name));
  const kept = old.entries.filter(({ name }) => !names.has(name));
  const note = kept.length > 0 ? `; ${OLD_VALUES} for the names that no other line sets` : '';
  const problems = next.problems.map((problem) => ({ ...problem, message: problem.message + note }));
  return { entries: [...kept, ...good], problems };
}

/** Which legacy code page a file is in cannot be told, so the values that depend on it are left out. */
function withoutGarbled({ entries, problems }: EnvFile): EnvFile {
  const isGarbled = ({ text }: { text: string }): boolean => text.includes('\ufffd');
  const skipped = entries
    .filter(isGarbled)
    .map(({ name, source, offset }) =>
      source.unquotedProblem(offset, `${name} is skipped, because its value is not UTF-8; save the file as UTF-8`),
    );
  return { entries: entries.filter((entry) => !isGarbled(entry)), problems: [...problems, ...skipped] };
}
