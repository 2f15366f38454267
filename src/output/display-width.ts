import { eastAsianWidth } from 'get-east-asian-width';

/** ASCII, and the lines and blocks that trees and bars are drawn with. */
const ONE_COLUMN_EACH = /^[\x20-\x7e\u2500-\u259f]*$/;

/** How many columns of a terminal `text` takes. It must have no control characters. */
export function displayWidth(text: string): number {
  if (ONE_COLUMN_EACH.test(text)) return text.length;
  let width = 0;
  for (const character of text) width += characterWidth(character);
  return width;
}

export function characterWidth(character: string): number {
  const code = character.codePointAt(0) ?? 0;
  // U+FE0F turns the narrow symbol before it into an emoji, which is one column wider.
  if (code < 0x300 || code === 0xfe0f) return 1;
  // The ranges are the vowels and final consonants of decomposed Hangul.
  return /[\p{Mn}\p{Me}\p{Cf}\u1160-\u11ff\ud7b0-\ud7ff]/u.test(character) ? 0 : eastAsianWidth(code);
}

/** Like `padEnd`, by columns. */
export function padToWidth(text: string, width: number): string {
  return text + ' '.repeat(Math.max(width - displayWidth(text), 0));
}

/** `text` in exactly `width` columns: padded, or cut short with an ellipsis. */
export function fitToWidth(text: string, width: number): string {
  if (displayWidth(text) <= width) return padToWidth(text, width);
  let kept = '';
  for (const character of text) {
    if (displayWidth(kept + character) >= width) break;
    kept += character;
  }
  return padToWidth(`${kept}…`, width);
}
