import { BadValue } from '../../../../util/parse.ts';
import { readQuoted } from './words.ts';

export interface Pairs {
  readonly variables: ReadonlyMap<string, string>;
  /** The first variable whose value is not followed by a comma, and so was probably meant to be longer. */
  readonly cutShort: string | undefined;
}

interface Token {
  readonly text: string;
  /** Whether a `#` comes right after it. */
  beforeComment?: boolean;
}

/** NUL marks a reference to a variable. */
const WORD_CHARACTER = /[\w/.+():\0-]/;

/**
 * Reads `A="1,2",B=two` as supervisord does: as tokens in fours, of which the last is never looked at. Escaped quotes
 * are read as its version 4.4 reads them, since earlier ones cannot. Throws a `BadValue`.
 */
export function parsePairs(text: string): Pairs {
  if (text.includes('\\"')) {
    try {
      const pairs = pairsOf(tokenize(text, true));
      if (pairs.cutShort === undefined) return pairs;
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
    }
  }
  return pairsOf(tokenize(text, false), withoutQuotes);
}

function withoutQuotes(text: string): string {
  let end = text.length;
  while (/['"]/.test(text.charAt(end - 1))) end--;
  return text.slice(0, end).replace(/^['"]+/, '');
}

function pairsOf(tokens: readonly Token[], clean = (value: string): string => value): Pairs {
  const variables = new Map<string, string>();
  let cutShort: string | undefined;
  for (let index = 0; index < tokens.length; index += 4) {
    const [name, equals, value, separator] = tokens.slice(index, index + 4);
    if (!name || equals?.text !== '=' || !value)
      throw new BadValue('expected NAME="VALUE" with commas between; a value needs its quotes, even if it is empty');
    variables.set(name.text, clean(value.text));
    if (value.beforeComment || (separator && separator.text !== ',')) cutShort ??= name.text;
  }
  return { variables, cutShort };
}

/** Python's `shlex`. Unless it is in `posix` mode, a token keeps its quotes, and a quote within a word is plain text. */
function tokenize(text: string, posix: boolean): Token[] {
  const tokens: Token[] = [];
  let word: { text: string; beforeComment?: boolean } | undefined;
  const extend = (more: string): void => {
    if (!word) {
      word = { text: '' };
      tokens.push(word);
    }
    word.text += more;
  };
  for (let index = 0; index < text.length; ) {
    const character = text.charAt(index);
    const isQuote = character === '"' || character === "'";
    let end = index + 1;
    if (character === '#') {
      end = text.indexOf('\n', index) + 1 || text.length;
      const last = tokens.at(-1);
      if (last) last.beforeComment = true;
      if (posix) word = undefined;
    } else if (posix && (isQuote || character === '\\')) {
      const [piece, after] = readQuoted(text, index);
      extend(piece.text);
      end = after;
    } else if (isQuote && !word) {
      end = text.indexOf(character, index + 1) + 1;
      if (end === 0) throw new BadValue('a quote is never closed');
      tokens.push({ text: text.slice(index, end) });
    } else if (isQuote || WORD_CHARACTER.test(character)) extend(character);
    else {
      word = undefined;
      const whole = String.fromCodePoint(text.codePointAt(index) ?? 0);
      if (!' \t\r\n'.includes(character)) tokens.push({ text: whole });
      end = index + whole.length;
    }
    index = end;
  }
  return tokens;
}
