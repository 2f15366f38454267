import type { OutputMessage } from '../control/protocol.ts';
import { fromBytes, toBytes } from '../output/text.ts';
import { parseLine, type Span } from './styled-text.ts';

export interface LogLine {
  readonly serial: number;
  readonly name: string;
  /** The raw bytes, as a latin1 string. `textOf` decodes them on first use, and keeps the result in `text`. */
  bytes: string;
  text?: string | undefined;
}

const LINES = { inAll: 100_000, least: 200, most: 5000 };
const LONGEST_LINE = 8000;
const ELLIPSIS = toBytes('…');
const MOST_MEMBERS = 500;

/** The latest lines of each member, so that one that floods does not push out the others'. */
export class LogStore {
  readonly #lines = new Map<string, LogLine[]>();
  readonly #open = new Map<string, LogLine>();
  #serial = 0;

  /** Grows with every change. */
  get version(): number {
    return this.#serial;
  }

  /** The members that have written anything. */
  get names(): string[] {
    return [...this.#lines.keys()];
  }

  add({ name, stream, data, partial }: Pick<OutputMessage, 'name' | 'stream' | 'data' | 'partial'>): void {
    const lines = this.#lines.get(name) ?? [];
    this.#lines.delete(name);
    this.#lines.set(name, lines);
    if (this.#lines.size > MOST_MEMBERS) this.#lines.delete(this.#lines.keys().next().value as string);
    const limit = Math.floor(Math.min(Math.max(LINES.inAll / this.#lines.size, LINES.least), LINES.most));

    const source = `${stream} ${name}`;
    const pieces = atob(data).replace(/\n$/, '').split('\n');
    const open = this.#open.get(source);
    if (open) Object.assign(open, { bytes: (open.bytes + pieces.shift()).slice(-LONGEST_LINE), text: undefined });
    this.#serial++;
    for (const bytes of pieces.slice(-limit))
      lines.push({
        serial: this.#serial++,
        name,
        bytes: bytes.length > LONGEST_LINE ? bytes.slice(0, LONGEST_LINE) + ELLIPSIS : bytes,
      });
    if (!partial) this.#open.delete(source);
    else if (pieces.length > 0) this.#open.set(source, lines.at(-1) as LogLine);
    if (lines.length > limit * 1.2) lines.splice(0, lines.length - limit);
  }

  /** The lines that contain `search`, ignoring case, from the members that `wanted` accepts. Oldest first. */
  select(wanted: (name: string) => boolean, search: string): LogLine[] {
    const needle = search.toLowerCase();
    return [...this.#lines]
      .flatMap(([name, lines]) => (wanted(name) ? lines : []))
      .filter((line) => needle === '' || textOf(line).toLowerCase().includes(needle))
      .sort((a, b) => a.serial - b.serial);
  }
}

export function spansOf({ bytes }: LogLine): Span[] {
  return parseLine(fromBytes(bytes));
}

/** A line as it is shown, without its colours. */
export function textOf(line: LogLine): string {
  line.text ??= spansOf(line)
    .map(({ text }) => text)
    .join('');
  return line.text;
}
