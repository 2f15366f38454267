import { addProblem, MOST_WARNINGS, type Problem, type Source } from '../../source/problem.ts';

export interface Position {
  readonly source: Source;
  readonly offset: number;
}

/** Collects errors and warnings. Each is kept once, although a section is read again for each of its processes. */
export class Report {
  readonly #problems: Problem[];
  readonly #warnings: Problem[] = [];
  readonly #seen = new Set<string>();
  #isCutShort = false;

  constructor(problems: Problem[]) {
    this.#problems = problems;
  }

  /** By file and line. */
  get warnings(): Problem[] {
    const sorted = this.#warnings.toSorted((a, b) => a.file.localeCompare(b.file) || (a.line ?? 0) - (b.line ?? 0));
    const more = { file: sorted.at(-1)?.file ?? '', message: `there are more warnings than these ${MOST_WARNINGS}` };
    return this.#isCutShort ? [...sorted, more] : sorted;
  }

  error(at: Position, message: string): void {
    if (!this.#seen.has(keyOf(at, message)))
      addProblem(this.#problems, () => {
        this.#seen.add(keyOf(at, message));
        return at.source.problem(at.offset, message);
      });
  }

  /** A warning does not quote its line, which may hold a password. */
  warn(at: Position, message: string): void {
    if (this.#isCutShort || this.#seen.has(keyOf(at, message))) return;
    this.#seen.add(keyOf(at, message));
    this.#isCutShort = this.#warnings.length === MOST_WARNINGS;
    if (!this.#isCutShort) this.#warnings.push(at.source.unquotedProblem(at.offset, message));
  }
}

function keyOf({ source, offset }: Position, message: string): string {
  return `${source.file}:${offset}:${message}`;
}
