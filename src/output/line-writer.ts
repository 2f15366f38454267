import { stripVTControlCharacters } from 'node:util';
import type { Bytes } from '../supervisor/events.ts';
import { labelLines } from './label-lines.ts';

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
 * Adjusts cursor movements so that they do not overwrite the label. Progress bars and line editors move the cursor to a
 * column without knowing that the line has a label.
 */
function avoidLabel(prefix: Bytes, body: Bytes, partial: boolean): Bytes {
  return body.replace(/\r(?![\r\n])|\x1b\[(\d*)G/g, (move, column: string | undefined, at: number) => {
    if (Number(column) > 1) return `\x1b[${Number(column) + stripVTControlCharacters(prefix).length}G`;
    return !partial && at + move.length === body.length ? move : move + prefix;
  });
}
