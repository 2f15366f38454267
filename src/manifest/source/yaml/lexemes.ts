import { CST, Lexer } from 'yaml';

/** A token's text, or the length of text that was left out. */
export type Lexeme = string | number;

/**
 * Passes the tokens of `text` to `take` until it returns false. Of a run of blank and comment lines only the first is
 * passed, since the parser would keep an object for each token.
 */
export function lex(text: string, take: (lexeme: Lexeme) => boolean): void {
  /** The tokens of the current line while it is blank. */
  let blank: string[] | undefined = [];
  let afterBlankLine = false;
  let previous = '';
  for (const lexeme of new Lexer().lex(text)) {
    const type = previous === CST.SCALAR ? 'scalar' : CST.tokenType(lexeme);
    previous = lexeme;
    if (blank && (type === 'space' || type === 'comment')) blank.push(lexeme);
    else if (blank && afterBlankLine && type === 'newline') {
      if (!take(blank.splice(0).join('').length + lexeme.length)) return;
    } else {
      if ((blank && !blank.every(take)) || !take(lexeme)) return;
      afterBlankLine = blank !== undefined && type === 'newline';
      blank = type === 'newline' ? [] : undefined;
    }
  }
  blank?.every(take);
}

/** Where `text` is sure to have passed `limit` values, if it does. This builds nothing, and is far quicker than parsing. */
export function offsetPastValues(text: string, limit: number): number | undefined {
  if (text.length < limit) return undefined;
  // Two counts that can only be too low: the values that have a token, and the places that hold a value.
  let [written, places, offset] = [0, 0, 0];
  let inScalar = false;
  for (const lexeme of new Lexer().lex(text)) {
    const type: string | null = inScalar ? 'text' : CST.tokenType(lexeme);
    inScalar = type === 'scalar';
    if (type === 'map-value-ind') places += 2;
    else if (type === 'seq-item-ind') places++;
    else if (VALUE_STARTS.has(type)) written++;
    if (written > limit || places > limit) return offset;
    if (!inScalar && type !== 'doc-mode' && type !== 'flow-error-end') offset += lexeme.length;
  }
  return undefined;
}

const VALUE_STARTS: ReadonlySet<string | null> = new Set([
  'scalar',
  'single-quoted-scalar',
  'double-quoted-scalar',
  'alias',
  'flow-seq-start',
  'flow-map-start',
]);
