import type { Source } from '../../../source/problem.ts';
import type { Position, Report } from '../report.ts';

/** One `key=value`. Its position is the key's. */
export interface Entry extends Position {
  /** The absolute path of its file's directory. */
  readonly here: string;
  /** The lines of its value, without comments and the white space around them. */
  readonly lines: { readonly text: string; readonly offset: number }[];
  /** Where the first comment after a part of its value begins. */
  comment?: number | undefined;
}

/** Its position is that of its first header. */
export interface Section extends Position {
  readonly header: string;
  readonly entries: Map<string, Entry>;
}

/** By header. */
export type Sections = Map<string, Section>;

export function textOf({ lines }: Entry): string {
  return lines.map(({ text }) => text).join('\n');
}

/** Where the character at `index` of an entry's text is. */
export function positionIn({ source, lines, offset }: Entry, index = 0): Position {
  let rest = Math.max(0, index);
  for (const line of lines) {
    if (rest <= line.text.length) return { source, offset: line.offset + rest };
    rest -= line.text.length + 1;
  }
  return { source, offset };
}

/**
 * Reads Python's INI dialect, as supervisord sets it up, into `sections`. Repeated sections are merged, and the last
 * value of a key wins.
 */
export function parseIni(source: Source, here: string, sections: Sections, report: Report): void {
  let section: Section | undefined;
  let entry: Entry | undefined;
  let [keyIndent, blankLines] = [0, 0];
  for (const { 0: line, index: start } of source.text.matchAll(/[^\n]*\n|[^\n]+/g)) {
    const comment = commentIn(line);
    const text = line.slice(0, comment).trim();
    if (text === '') {
      if (comment === undefined) blankLines++;
      continue;
    }
    const indent = line.search(/\S/);
    const at = { source, offset: start + indent };
    const header = text.startsWith('[') ? text.slice(1, Math.max(1, text.lastIndexOf(']'))) : '';
    if (entry && indent > keyIndent) {
      for (; blankLines > 0; blankLines--) entry.lines.push({ text: '', offset: start - 1 });
      entry.lines.push({ text, offset: at.offset });
    } else if (header) {
      section = sections.get(header) ?? { ...at, header, entries: new Map() };
      sections.set(header, section);
      entry = undefined;
    } else {
      const delimiter = text.search(/[=:]/);
      if (!section) report.error(at, 'expected a section, such as [program:web], before this line');
      else if (delimiter < 1) report.error(at, 'expected KEY=VALUE; a line that continues a value must be indented');
      const value = text.slice(delimiter + 1).trimStart();
      entry = { ...at, here, lines: [{ text: value, offset: at.offset + text.length - value.length }] };
      if (delimiter > 0) section?.entries.set(text.slice(0, delimiter).trimEnd().toLowerCase(), entry);
      keyIndent = indent;
    }
    if (entry && comment !== undefined) entry.comment ??= start + comment;
    blankLines = 0;
  }
}

/** Python looks at the first `;` and the first `#`, then at the second of each, until one follows white space. */
function commentIn(line: string): number | undefined {
  let candidates = [line.indexOf(';'), line.indexOf('#')];
  for (;;) {
    candidates = candidates.filter((index) => index >= 0);
    if (candidates.length === 0) return undefined;
    const found = candidates.filter((index) => index === 0 || /\s/.test(line.charAt(index - 1)));
    if (found.length > 0) return Math.min(...found);
    candidates = candidates.map((index) => line.indexOf(line.charAt(index), index + 1));
  }
}
