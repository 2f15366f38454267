import { addProblem, ManifestError, MOST_PROBLEMS, type Problem, type Source } from '../source/problem.ts';
import { OverBudgetError } from './budget.ts';
import { InterpolationError, interpolate, type Variables, verbatim } from './interpolate.ts';

export interface EnvEntry {
  readonly name: string;
  /** The value as written. Its references are expanded later, unless it is `literal`. */
  readonly text: string;
  readonly literal: boolean;
  readonly offset: number;
}

export interface EnvFile {
  readonly source: Source;
  readonly entries: readonly EnvEntry[];
}

/** A file with more bad lines than this is no env file. */
const MOST_BAD_LINES = 100;

const BLANK = /[^\S\n]*(?:#.*)?(?:\n|$)/y;
const ASSIGNMENT = /[^\S\n]*(?:export[^\S\n]+)?([A-Za-z_][\w.-]*)[^\S\n]*(?:=|:(?=\s|$))/y;
const OPENING_QUOTE = /[^\S\n]*(["'])/y;
const REST_OF_LINE = /[^\n]*\n?/y;
/** Replaces an escaped backslash until references are expanded. It is safe, since a file with a NUL is refused. */
const PLAIN_BACKSLASH = '\0';
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', '"': '"', '\\': PLAIN_BACKSLASH };

/** Parses the lines of an env file. No problem quotes the file, because its values are often secrets. */
export function parseEnvFile(source: Source, problems: Problem[]): EnvFile {
  const { text } = source;
  const entries: EnvEntry[] = [];
  let position = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = position;
    const match = pattern.exec(text);
    if (match) position = pattern.lastIndex;
    return match;
  };
  const skipLine = (offset: number, message: string): void => {
    problems.push(source.unquotedProblem(offset, message));
    take(REST_OF_LINE);
  };

  while (position < text.length && problems.length < MOST_BAD_LINES) {
    if (take(BLANK)) continue;
    const name = take(ASSIGNMENT)?.[1];
    if (name === undefined) {
      skipLine(position, 'expected NAME=value');
      continue;
    }
    const offset = position;
    const quote = take(OPENING_QUOTE)?.[1];
    if (!quote) {
      const unquoted = (take(REST_OF_LINE)?.[0] ?? '').replace(/\s#[^\n]*/, '').trim();
      entries.push({ name, text: unquoted, literal: false, offset });
      continue;
    }
    const end = closingQuote(text, position, quote);
    if (end < 0) {
      skipLine(position - 1, `the quote that opens the value of ${name} is never closed`);
      continue;
    }
    const quoted = text.slice(position, end);
    position = end + 1;
    if (take(BLANK))
      entries.push({ name, text: quote === '"' ? unescaped(quoted) : quoted, literal: quote === "'", offset });
    else if (quoted.includes('\n')) skipLine(offset, `the quote that opens the value of ${name} is never closed`);
    else skipLine(position, `there is more text after the closing quote of ${name}`);
  }
  return { source, entries };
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

/** Expands an env file's values in order. `variables` must include `into`, so that each sees those before it. */
export function expandEnvFile(
  { source, entries }: EnvFile,
  into: Map<string, string>,
  variables: Variables,
  problems: Problem[],
): void {
  for (const { name, text, literal, offset } of entries) {
    try {
      into.set(
        name,
        literal ? verbatim(text, variables) : interpolate(text, variables, '\\$').replaceAll(PLAIN_BACKSLASH, '\\'),
      );
    } catch (error) {
      if (error instanceof OverBudgetError) throw new ManifestError([source.unquotedProblem(offset, error.message)]);
      if (!(error instanceof InterpolationError)) throw error;
      addProblem(problems, () => source.unquotedProblem(offset, `in the value of ${name}: ${error.message}`));
      if (problems.length >= MOST_PROBLEMS) return;
      into.set(name, '');
    }
  }
}
