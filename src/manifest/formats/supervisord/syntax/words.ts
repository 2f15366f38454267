import { BadValue } from '../../../../util/parse.ts';

export interface Piece {
  readonly text: string;
  readonly quoting: 'none' | 'quotes' | 'backslash';
}

/** The pieces that were written with no white space between them. */
export type Word = readonly Piece[];

export function wordText(word: Word): string {
  return word.map(({ text }) => text).join('');
}

/** Python's `shlex.split`: quotes and backslashes as in a shell, and nothing else. Throws a `BadValue`. */
export function splitWords(text: string): Word[] {
  const words: Piece[][] = [];
  const blank = /[ \t\r\n]*/y;
  const bare = /[^ \t\r\n'"\\]+/y;
  for (let index = 0; ; ) {
    blank.lastIndex = index;
    const gap = blank.exec(text)?.[0].length ?? 0;
    if (index + gap === text.length) return words;
    if (gap > 0 || index === 0) words.push([]);
    bare.lastIndex = index + gap;
    const plain = bare.exec(text)?.[0];
    const [piece, end] = plain
      ? [{ text: plain, quoting: 'none' as const }, bare.lastIndex]
      : readQuoted(text, index + gap);
    words.at(-1)?.push(piece);
    index = end;
  }
}

/** Reads what the quote or backslash at `start` protects, and gives the index after it. */
export function readQuoted(text: string, start: number): [Piece, number] {
  const mark = text.charAt(start);
  if (mark === '\\') {
    if (start + 1 === text.length) throw new BadValue('it ends in a backslash');
    return [{ text: text.charAt(start + 1), quoting: 'backslash' }, start + 2];
  }
  let end = start + 1;
  while (end < text.length && text[end] !== mark) end += mark === '"' && text[end] === '\\' ? 2 : 1;
  if (end >= text.length) throw new BadValue('a quote is never closed');
  const inside = text.slice(start + 1, end);
  return [{ text: mark === '"' ? inside.replace(/\\(["\\])/g, '$1') : inside, quoting: 'quotes' }, end + 1];
}
