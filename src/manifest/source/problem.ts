import { URL_MARGIN, withoutPasswords } from '../../util/passwords.ts';

/** Something wrong with an input file. */
export interface Problem {
  readonly file: string;
  readonly message: string;
  /** Counted from 1. Absent when the problem is with the file as a whole. */
  readonly line?: number;
  readonly column?: number;
  /** The offending line, or the part of a long one around `column`. Absent for env files, whose lines hold secrets. */
  readonly excerpt?: string;
  /** The column at which `excerpt` begins, if that is not 1. */
  readonly excerptColumn?: number;
}

/** A search for problems ends once it has found this many, and no list of them is longer. */
export const MOST_PROBLEMS = 1000;
/** For each kind of warning about a file. */
export const MOST_WARNINGS = 50;
const LONGEST_EXCERPT = 240;
const LONGEST_MESSAGE = 1000;

export class ManifestError extends Error {
  override readonly name = 'ManifestError';
  readonly problems: readonly Problem[];
  /** Whether the search ended early, so that there may be more. */
  readonly incomplete: boolean;
  /** The absolute paths of the files that loading read or tried to read. A change to any of them may mend it. */
  sources: readonly string[] = [];

  /** Duplicates are dropped: a problem in an anchor or a replicated command is found once for each use. */
  constructor(problems: readonly Problem[]) {
    const distinct = new Map(
      problems.slice(0, MOST_PROBLEMS).map((p) => [`${p.file}:${p.line}:${p.column}:${p.message}`, p]),
    );
    const sorted = [...distinct.values()].sort(
      (a, b) => a.file.localeCompare(b.file) || (a.line ?? 0) - (b.line ?? 0) || (a.column ?? 0) - (b.column ?? 0),
    );
    super(sorted.map(({ message }) => message).join('\n'));
    this.problems = sorted;
    this.incomplete = problems.length >= MOST_PROBLEMS;
  }
}

/** A problem as one line, with its place but without its excerpt. */
export function formatWarning({ file, line, message }: Problem): string {
  return `${file}${line === undefined ? '' : `:${line}`}: ${message}`;
}

/** Adds a problem to a list that still has room. It is not even made otherwise. */
export function addProblem(problems: Problem[], make: () => Problem): void {
  if (problems.length < MOST_PROBLEMS) problems.push(make());
}

/** The text of a file, with line ends already made `\n`. */
export class Source {
  readonly file: string;
  readonly text: string;
  #lineStarts: number[] | undefined;

  constructor(file: string, text: string) {
    this.file = file;
    this.text = text;
  }

  lineAt(offset: number): number {
    this.#lineStarts ??= lineStartsOf(this.text);
    let [low, high] = [0, this.#lineStarts.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if ((this.#lineStarts[middle] as number) <= offset) low = middle;
      else high = middle;
    }
    return low + 1;
  }

  /** A problem at `offset` that quotes its line, with any password in a URL masked. */
  problem(offset: number, message: string): Problem {
    const problem = this.unquotedProblem(offset, message);
    const start = offset - problem.column + 1;
    const end = (this.#lineStarts?.[problem.line] ?? this.text.length + 1) - 1;
    const from = Math.max(start, Math.min(offset - LONGEST_EXCERPT / 2, end - LONGEST_EXCERPT));
    const before = Math.min(URL_MARGIN, from - start);
    const excerpt = withoutPasswords(
      this.text.slice(from - before, Math.min(end, from + LONGEST_EXCERPT + URL_MARGIN)),
    ).slice(before, before + LONGEST_EXCERPT);
    return { ...problem, excerpt, ...(from > start && { excerptColumn: from - start + 1 }) };
  }

  /** A problem at `offset` that does not quote its line. */
  unquotedProblem(offset: number, message: string): Problem & { line: number; column: number } {
    const line = this.lineAt(offset);
    return {
      file: this.file,
      line,
      column: offset - (this.#lineStarts?.[line - 1] ?? 0) + 1,
      message: shortened(message),
    };
  }
}

function lineStartsOf(text: string): number[] {
  const starts = [0];
  for (let end = text.indexOf('\n'); end >= 0; end = text.indexOf('\n', end + 1)) starts.push(end + 1);
  return starts;
}

/** A message may quote a key or a value of any length. */
function shortened(message: string): string {
  if (message.length <= LONGEST_MESSAGE) return message;
  // A slice would keep the whole text in memory.
  return Buffer.from(`${message.slice(0, LONGEST_MESSAGE / 2)}…${message.slice(-LONGEST_MESSAGE / 2)}`).toString();
}
