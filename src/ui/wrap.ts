import { characterWidth } from '../output/display-width.ts';
import type { Span } from './styled-text.ts';

/** Breaks a line into rows of at most `columns`, as a terminal would. There is always at least one. */
export function wrap(spans: readonly Span[], columns: number): Span[][] {
  let row: Span[] = [];
  const rows = [row];
  let used = 0;
  for (const { text, style } of spans) {
    let piece = '';
    for (const character of text) {
      const width = characterWidth(character);
      if (used + width > columns && used > 0) {
        row.push({ text: piece, style });
        row = [];
        rows.push(row);
        [piece, used] = ['', 0];
      }
      piece += character;
      used += width;
    }
    row.push({ text: piece, style });
  }
  return rows;
}
