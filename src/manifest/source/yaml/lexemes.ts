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
