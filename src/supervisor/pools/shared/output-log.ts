import type { OutputEvent } from '../../../command/spec.ts';
import { FORMAT, type OutputChunk } from '../../../queue/format.ts';
import type { Hold } from '../../../queue/queue.ts';
import { sleep } from '../../../util/sleep.ts';
import type { Link } from './link.ts';

export const HEAD_BYTES: number = 768 * 1024;
export const TAIL_BYTES: number = 256 * 1024;
/** What a piece takes in the database beside its bytes. */
const PIECE_BYTES = 16;
const WRITE_EVERY_MS = 200;

/** Stores the output of one attempt: its beginning as it comes, and its end once it is over. The rest is cut. */
export class OutputLog {
  readonly #link: Link;
  readonly #hold: Hold;
  readonly #ended = new AbortController();
  readonly #unwritten: OutputEvent[] = [];
  readonly #tail: OutputEvent[] = [];
  #headBytes = 0;
  #tailBytes = 0;
  #cut = 0;
  #chunks = 0;
  #writing: Promise<void> | undefined;

  constructor(link: Link, hold: Hold) {
    this.#link = link;
    this.#hold = hold;
  }

  add(piece: OutputEvent): void {
    if (this.#tailBytes + this.#cut === 0 && this.#headBytes + sizeOf(piece) <= HEAD_BYTES) {
      this.#headBytes += sizeOf(piece);
      this.#unwritten.push(piece);
      this.#writing ??= this.#writeHead();
      return;
    }
    this.#tail.push(piece);
    this.#tailBytes += sizeOf(piece);
    while (this.#headBytes + this.#tailBytes > HEAD_BYTES + TAIL_BYTES) {
      const oldest = this.#tail.shift() as OutputEvent;
      this.#tailBytes -= sizeOf(oldest);
      this.#cut += oldest.bytes.length;
    }
  }

  /** Resolves once all is stored. */
  async end(): Promise<void> {
    this.#ended.abort();
    await this.#writing;
    if (this.#tail.length + this.#cut > 0) await this.#write(this.#tail, this.#cut);
  }

  async #writeHead(): Promise<void> {
    do {
      await sleep(WRITE_EVERY_MS, this.#ended.signal);
      await this.#write(this.#unwritten.splice(0), 0);
    } while (this.#unwritten.length > 0);
    this.#writing = undefined;
  }

  async #write(events: readonly OutputEvent[], cut: number): Promise<void> {
    const pieces: OutputChunk['pieces'] = events.map(({ stream, bytes, partial }) => [stream, btoa(bytes), partial]);
    const chunk = { format: FORMAT, token: this.#hold.token, index: this.#chunks++, cut, pieces } as const;
    await this.#link.persist(() => this.#link.queue.addOutput(this.#hold, chunk));
  }
}

function sizeOf({ bytes }: OutputEvent): number {
  return bytes.length + PIECE_BYTES;
}
