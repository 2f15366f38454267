import type { Bytes } from '../supervisor/events.ts';

/** Lets many sources share one destination, such that each line there comes from one of them. */
export class LineWriter {
  readonly #write: (bytes: Bytes) => void;
  readonly #terminal: boolean;
  /** Set while the last line written has no end: who may carry it on. */
  #open: { source: string | undefined } | undefined;

  constructor(write: (bytes: Bytes) => void, terminal = false) {
    this.#write = write;
    this.#terminal = terminal;
  }

  /** Writes `bytes` with `prefix` on each line. After a `partial` piece, the same source continues that line. */
  write(source: string, prefix: Bytes, bytes: Bytes, partial = false): void {
    const continues = this.#open?.source === source;
    if (!continues) this.endLine();
    const ended = bytes.endsWith('\n');
    let body = ended ? bytes.slice(0, -1) : bytes;
    if (prefix) {
      // A progress bar goes back to the start of the line, where it would draw over its label.
      if (this.#terminal) body = body.replace(/\r(?![\r\n]|$)|\x1b\[[01]?G/g, (back) => back + prefix);
      body = body.split('\n').join(`\n${prefix}`);
    }
    this.#write((continues ? '' : prefix) + body + (ended ? '\n' : ''));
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
