import { ESCAPE_SEQUENCE } from '../output/escapes.ts';

/** As the props of Ink's `Text`. */
export interface Style {
  readonly color?: string | undefined;
  readonly backgroundColor?: string | undefined;
  readonly bold?: boolean;
  readonly dimColor?: boolean;
  readonly italic?: boolean;
  readonly underline?: boolean;
  readonly inverse?: boolean;
  readonly strikethrough?: boolean;
}

export interface Span {
  readonly text: string;
  readonly style: Style;
}

const PLAIN: Style = {};
const COLOURS = ['black', 'red', 'green', 'yellow', 'blue', 'magenta', 'cyan', 'white'];
const ATTRIBUTES: Readonly<Record<number, Style>> = {
  1: { bold: true },
  2: { dimColor: true },
  3: { italic: true },
  4: { underline: true },
  7: { inverse: true },
  9: { strikethrough: true },
  22: { bold: false, dimColor: false },
  23: { italic: false },
  24: { underline: false },
  27: { inverse: false },
  29: { strikethrough: false },
  39: { color: undefined },
  49: { backgroundColor: undefined },
};
const CONTROL = new RegExp(String.raw`(${ESCAPE_SEQUENCE}|[\r\x08])`);

/** A line of output as text with its colours, and no other controls. Only the last state of a progress bar is kept. */
export function parseLine(line: string): Span[] {
  let spans: Span[] = [];
  let style = PLAIN;
  let startsOver = false;
  for (const [index, part] of line.split(CONTROL).entries()) {
    if (index % 2 === 0) {
      const text = part.replaceAll('\t', '  ').replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, '');
      if (!text) continue;
      if (startsOver) spans = [];
      startsOver = false;
      spans.push({ text, style });
    } else if (/^(\r|\x1b\[[01]?G)$/.test(part)) startsOver = true;
    else if (/^\x1b\[[\d;:]*m$/.test(part)) style = restyle(style, part.slice(2, -1));
    else if (part === '\b') {
      const last = spans.pop();
      const text = last?.text.replace(/.$/u, '');
      if (last && text) spans.push({ ...last, text });
    }
  }
  return spans;
}

/** Applies the parameters of one SGR sequence. */
function restyle(before: Style, parameters: string): Style {
  let style = before;
  const rest = parameters.split(';');
  for (let next = rest.shift(); next !== undefined; next = rest.shift()) {
    const [head, ...details] = next.split(':');
    const code = Number(head);
    const key = Math.floor(code / 10) % 2 === 1 ? 'color' : 'backgroundColor';
    if (code === 0) style = PLAIN;
    else if (code === 38 || code === 48 || code === 58) {
      const colour = extendedColour(details.length > 0 ? details : rest.splice(0, rest[0] === '5' ? 2 : 4));
      // 58 is the colour of underlining, which Ink does not have.
      if (code !== 58) style = { ...style, [key]: colour };
    } else if (/^[34][0-7]$/.test(String(code))) style = { ...style, [key]: COLOURS[code % 10] };
    else if (/^(9|10)[0-7]$/.test(String(code))) style = { ...style, [key]: `${COLOURS[code % 10]}Bright` };
    else style = { ...style, ...ATTRIBUTES[next === '4:0' ? 24 : code] };
  }
  return style;
}

function extendedColour([kind, ...values]: readonly string[]): string {
  const numbers = values.map((value) => Math.min(Number(value), 255));
  return kind === '5' ? `ansi256(${numbers[0]})` : `rgb(${numbers.slice(-3).join(', ')})`;
}

/** Shows the characters from `start` to `end` in inverse. */
export function highlight(spans: readonly Span[], start: number, end: number): Span[] {
  let offset = 0;
  return spans.flatMap(({ text, style }) => {
    const [from, to] = [Math.max(start - offset, 0), Math.max(end - offset, 0)];
    offset += text.length;
    return [
      { text: text.slice(0, from), style },
      { text: text.slice(from, to), style: { ...style, inverse: true } },
      { text: text.slice(to), style },
    ].filter((span) => span.text);
  });
}
