import { addProblem, ManifestError, MOST_PROBLEMS, type Problem, type Source } from '../source/problem.ts';
import { OverBudgetError } from './budget.ts';
import { InterpolationError, interpolate, type Variables, verbatim } from './interpolate.ts';

export interface EnvEntry {
  readonly name: string;
  /** The value as written. Its references are expanded later, unless it is `literal`. */
  readonly text: string;
  readonly literal: boolean;
  /** Set if it was read in spite of a problem with its line. */
  readonly doubtful?: boolean;
  readonly source: Source;
  readonly offset: number;
}

export interface EnvFile {
  readonly entries: readonly EnvEntry[];
  /** None of them quotes the file, because its values are often secrets. */
  readonly problems: readonly Problem[];
}

/** A file with more bad lines than this is no env file. */
const MOST_BAD_LINES = 100;

const BLANK = /[^\S\n]*(?:#.*)?(?:\n|$)/y;
const REST_OF_LINE = /[^\n]*\n?/y;
const STRICT = {
  assignment: /[^\S\n]*(?:export[^\S\n]+)?([A-Za-z_][\w.-]*)[^\S\n]*(?:=|:(?=\s|$))/y,
  openingQuote: /[^\S\n]*(["'])/y,
};
const LENIENT = {
  assignment: /[^\S\n]*(?:export[^\S\n]+)?([\w.-]+)[^\S\n]*(?:=|:(?=\s|$))/y,
  openingQuote: /[^\S\n]*(["'`])/y,
};
/** Replaces an escaped backslash until references are expanded. It is safe, since a file with a NUL is refused. */
export const PLAIN_BACKSLASH = '\0';
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', '"': '"', '\\': PLAIN_BACKSLASH };

/**
 * Parses the lines of an env file. `lenient` also reads what the dotenv package does: names that begin with a digit,
 * backticks as quotes, and values whose quotes do not pair up.
 */
export function parseEnvFile(source: Source, lenient: boolean): EnvFile {
  const { text } = source;
  const { assignment, openingQuote } = lenient ? LENIENT : STRICT;
  const entries: EnvEntry[] = [];
  const problems: Problem[] = [];
  let position = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = position;
    const match = pattern.exec(text);
    if (match) position = pattern.lastIndex;
    return match;
  };
  const report = (offset: number, message: string): void =>
    addProblem(problems, () => source.unquotedProblem(offset, message));
  const restOfLine = (): string => (take(REST_OF_LINE)?.[0] ?? '').replace(/\s#[^\n]*/, '').trim();

  while (position < text.length && (lenient || problems.length < MOST_BAD_LINES)) {
    if (take(BLANK)) continue;
    const name = take(assignment)?.[1];
    if (name === undefined) {
      report(position, lenient ? 'this line is skipped, because it is not NAME=value' : 'expected NAME=value');
      take(REST_OF_LINE);
      continue;
    }
    const entry = { name, source, offset: position };
    const quote = take(openingQuote)?.[1];
    if (!quote) {
      entries.push({ ...entry, text: restOfLine(), literal: false });
      continue;
    }
    const [start, literal] = [position, quote !== '"'];
    const end = closingQuote(text, start, quote);
    const quoted = end < 0 ? '' : text.slice(start, end);
    if (end >= 0) position = end + 1;
    if (end >= 0 && take(BLANK)) {
      entries.push({ ...entry, text: literal ? quoted : unescaped(quoted), literal });
      continue;
    }
    const isOpen = end < 0 || quoted.includes('\n');
    const neverClosed = `the quote that opens the value of ${name} is never closed`;
    if (!lenient) {
      if (isOpen) report(end < 0 ? start - 1 : entry.offset, neverClosed);
      else report(position, `there is more text after the closing quote of ${name}`);
      take(REST_OF_LINE);
      continue;
    }
    position = start - 1;
    const line = restOfLine();
    const isWrapped = line.length > 1 && line.endsWith(quote);
    const doubtful = isOpen && !isWrapped;
    if (doubtful) report(start - 1, neverClosed);
    const value = isWrapped ? line.slice(1, -1) : line;
    entries.push({ ...entry, text: literal ? value : value.replace(/\\[nr]/g, unescaped), literal, doubtful });
  }
  return { entries, problems };
}

function closingQuote(text: string, from: number, quote: string): number {
  for (let index = from; index < text.length; index++) {
    if (text[index] === quote) return index;
    if (text[index] === '\\' && quote === '"') index++;
  }
  return -1;
}

/** Applies the escapes of a double-quoted value, except `\$`, which is left for `interpolate`. */
function unescaped(text: string): string {
  return text.replace(/\\(.)/g, (all, character: string) => ESCAPES[character] ?? all);
}

/**
 * Expands an env file's values in order. `variables` must include `into`, so that each sees those before it.
 * A value that cannot be expanded is a problem. With `lenient` it is also kept as it was written.
 */
export function expandEnvFile(
  { entries }: EnvFile,
  into: Map<string, string>,
  variables: Variables,
  problems: Problem[],
  lenient: boolean,
): void {
  for (const { name, text, literal, source, offset } of entries) {
    try {
      const value = literal ? verbatim(text, variables) : interpolate(text, variables, 'env file');
      into.set(name, value.replaceAll(PLAIN_BACKSLASH, '\\'));
    } catch (error) {
      if (error instanceof OverBudgetError) throw new ManifestError([source.unquotedProblem(offset, error.message)]);
      if (!(error instanceof InterpolationError)) throw error;
      // What looks like a reference may be a part of a password, so the warning does not name it.
      const message = lenient
        ? `the value of ${name} cannot be expanded, and is kept as written; single quotes make a value plain text`
        : `in the value of ${name}: ${error.message}`;
      addProblem(problems, () => source.unquotedProblem(offset, message));
      if (!lenient && problems.length >= MOST_PROBLEMS) return;
      into.set(name, lenient ? text.replaceAll(PLAIN_BACKSLASH, '\\') : '');
      variables.budget.spendOnError();
    }
  }
}
