import { stripVTControlCharacters } from 'node:util';
import type { Bytes } from '../supervisor/events.ts';
import { displayWidth } from './display-width.ts';
import { labelLines } from './label-lines.ts';
import { fromBytes } from './text.ts';

/** A move of this many columns to the left is meant to reach the start of the line. */
const FAR_LEFT = 80;

/** Lets many sources share one destination, such that each line there comes from one of them. */
export class LineWriter {
  readonly #write: (bytes: Bytes | Uint8Array) => void;
  readonly #terminal: boolean;
  /** Set while the last line written has no newline yet. Only `source`, if there is one, may continue that line. */
  #open: { source: string | undefined } | undefined;

  constructor(write: (bytes: Bytes | Uint8Array) => void, terminal = false) {
    this.#write = write;
    this.#terminal = terminal;
  }

  /** Writes `bytes` with `prefix` on each line. After a `partial` piece, the same source continues that line. */
  write(source: string, prefix: Bytes, bytes: Bytes, partial = false): void {
    const continues = this.#open?.source === source;
    if (!continues) this.endLine();
    const ended = bytes.endsWith('\n');
    const body = ended ? bytes.slice(0, -1) : bytes;
    if (!continues) this.#write(prefix);
    if (prefix) labelLines(this.#terminal ? avoidLabel(prefix, body, partial) : body, prefix, this.#write);
    else this.#write(body);
    if (ended) this.#write('\n');
    this.#open = ended ? undefined : { source: partial ? source : undefined };
  }

  get midLine(): boolean {
    return this.#open !== undefined;
  }

  endLine(): void {
    if (this.#open) this.#write('\n');
    this.#open = undefined;
  }
}

/**
 * Adjusts moving and erasing so that they do not overwrite the label. Progress bars and line editors move the cursor to a
 * column without knowing that the line has a label.
 */
function avoidLabel(prefix: Bytes, body: Bytes, partial: boolean): Bytes {
  if (!body.includes('\r') && !body.includes('\x1b')) return body;
  return body.replace(/\r(?![\r\n])|\x1b\[(\d*)([GDK])/g, (move, digits = '', action = '', at: number) => {
    const count = Number(digits);
    if (action === 'K') return count > 0 ? `${move}\x1b7\r${prefix}\x1b8` : move;
    if (action === 'D') return count < FAR_LEFT ? move : `\r${prefix}`;
    if (count > 1) return `\x1b[${count + displayWidth(stripVTControlCharacters(fromBytes(prefix)))}G`;
    return !partial && at + move.length === body.length ? move : move + prefix;
  });
}
