/** Something wrong with an input file. */
export interface Problem {
  readonly file: string;
  readonly message: string;
  /** Counted from 1. Absent when the problem is with the file as a whole. */
  readonly line?: number;
  readonly column?: number;
  /** The offending line. Absent for env files, whose lines hold secrets. */
  readonly excerpt?: string;
}

export class ManifestError extends Error {
  override readonly name = 'ManifestError';
  readonly problems: readonly Problem[];

  /** Duplicates are dropped: a problem in an anchor or a replicated command is found once for each use. */
  constructor(problems: readonly Problem[]) {
    const distinct = new Map(problems.map((p) => [`${p.file}:${p.line}:${p.column}:${p.message}`, p]));
    const sorted = [...distinct.values()].sort(
      (a, b) => a.file.localeCompare(b.file) || (a.line ?? 0) - (b.line ?? 0) || (a.column ?? 0) - (b.column ?? 0),
    );
    super(sorted.map(({ message }) => message).join('\n'));
    this.problems = sorted;
  }
}

const URL_PASSWORD = /(?<=:\/\/[^\s:/@]{0,200}:)\S{1,200}(?=@)/g;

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
    this.#lineStarts ??= [0, ...Array.from(this.text.matchAll(/\n/g), ({ index }) => index + 1)];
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
    const line = this.lineAt(offset);
    const [start = 0, next = this.text.length + 1] = this.#lineStarts?.slice(line - 1, line + 1) ?? [];
    const excerpt = this.text.slice(start, next - 1).replace(URL_PASSWORD, (password) => '*'.repeat(password.length));
    return { file: this.file, line, column: offset - start + 1, message, excerpt };
  }

  /** A problem at `offset` that does not quote its line. */
  unquotedProblem(offset: number, message: string): Problem {
    const { excerpt: _, ...problem } = this.problem(offset, message);
    return problem;
  }
}
