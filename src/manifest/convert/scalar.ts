/** Characters that YAML cannot hold as they are, or that a reader would not see. Tabs and line feeds are not among them. */
const UNSEEN = /[^\P{C}\t\n]|[^\P{Z} ]/gu;
const NOT_PLAIN = /^[\s?:,[\]{}#&*!|>'"%@`]|^-(\s|$)|^(---|\.\.\.)|:(\s|$)|\s#|\s$|[\t\n]/;
/** jann keeps these as typed, but an editor or a formatter would take `010` for 10, and `no` for false. */
const OTHER_TYPE = /^([-+]?(\.?\d[\d._]*(e[-+]?\d+)?|0[box][\da-f_]+|\.inf|\.nan)|~|null|true|false|yes|no|off|)$/i;

/** A value or a key on one line, in quotes only if it needs them. `inFlow` is inside `[ ]` or `{ }`. */
export function formatScalar(text: string, inFlow = false): string {
  const isVisible = text.search(UNSEEN) < 0;
  const keepsItsText = !OTHER_TYPE.test(text) || /^(true|false)$/.test(text) || String(Number(text)) === text;
  if (isVisible && keepsItsText && !NOT_PLAIN.test(text) && !(inFlow && /[ ,[\]{}]/.test(text))) return text;
  if (isVisible && /["\\]/.test(text) && !/[\t\n]/.test(text)) return `'${text.replaceAll("'", "''")}'`;
  return JSON.stringify(text).replace(UNSEEN, (character) => {
    const code = (character.codePointAt(0) as number).toString(16);
    return code.length > 4 ? `\\U${code.padStart(8, '0')}` : `\\u${code.padStart(4, '0')}`;
  });
}

/** Text of several lines as a block: its header, and then its lines. Nothing, if a block would hide some of it. */
export function formatBlock(text: string): string[] | undefined {
  if (!text.includes('\n') || text.search(UNSEEN) >= 0 || /^\s|\n\n$|(^|\n)[ \t]+(\n|$)/.test(text)) return undefined;
  return [text.endsWith('\n') ? '|' : '|-', ...text.replace(/\n$/, '').split('\n')];
}

/** One long line as a folded block: its header, and then its pieces. Nothing, if it cannot be folded. */
export function formatFolded(text: string, width: number): string[] | undefined {
  if (text.search(UNSEEN) >= 0 || /^ | $|[\t\n]/.test(text)) return undefined;
  const lines: string[] = [];
  // A line break reads back as one space, and only between other characters.
  for (const word of text.split(/(?<! ) (?! )/)) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines.length > 1 ? ['>-', ...lines] : undefined;
}
