import { write } from 'node:fs';
import type { Bytes } from '../supervisor/events.ts';

const BLOCK_BYTES = 256 * 1024;
const SPARE_BLOCKS = 8;
/** How far writers may get ahead of the reader: ordinarily, and when they have to be able to stop. */
const HIGH_WATER = { ordinary: 1024 * 1024, urgent: 16 * 1024 * 1024 };
const RETRY_MS = 5;

interface Block {
  readonly buffer: Buffer;
  written: number;
  filled: number;
}

/**
 * Writes to a descriptor without ever blocking the event loop. `process.stdout` cannot promise that: it blocks on a
 * terminal, and on a pipe that a child shares. Here a stalled reader holds up one thread of the pool instead.
 */
export class Sink {
  readonly #fd: number;
  readonly #onError: (error: NodeJS.ErrnoException) => void;
  readonly #blocks: Block[] = [];
  readonly #spares: Buffer[] = [];
  /** By the number of queued bytes that they wait for. */
  readonly #waiting = new Map<number, { promise: Promise<void>; resolve: () => void }>();
  #queued = 0;
  #writing = false;
  /** How many bytes have left the queue. */
  progress = 0;

  /** What cannot be written is dropped, and `onError` is told. */
  constructor(fd: number, onError: (error: NodeJS.ErrnoException) => void) {
    this.#fd = fd;
    this.#onError = onError;
  }

  write(bytes: Bytes): void {
    this.#queued += bytes.length;
    for (let rest = bytes; rest !== ''; ) {
      let block = this.#blocks.at(-1);
      if (!block || block.filled === BLOCK_BYTES) {
        block = { buffer: this.#spares.pop() ?? Buffer.allocUnsafeSlow(BLOCK_BYTES), written: 0, filled: 0 };
        this.#blocks.push(block);
      }
      const copied = block.buffer.write(rest, block.filled, 'latin1');
      block.filled += copied;
      rest = rest.slice(copied);
    }
    if (!this.#writing) this.#writeNext();
  }

  /** While too much is queued, a promise for when half of that has been written. */
  backlog(urgent: boolean): Promise<void> | undefined {
    const limit = urgent ? HIGH_WATER.urgent : HIGH_WATER.ordinary;
    return this.#queued > limit ? this.#downTo(limit / 2) : undefined;
  }

  /** Resolves once nothing is queued. */
  flushed(): Promise<void> {
    return this.#queued > 0 ? this.#downTo(0) : Promise.resolve();
  }

  #downTo(level: number): Promise<void> {
    const existing = this.#waiting.get(level);
    if (existing) return existing.promise;
    let resolve = (): void => {};
    const promise = new Promise<void>((done) => {
      resolve = done;
    });
    this.#waiting.set(level, { promise, resolve });
    return promise;
  }

  #writeNext(): void {
    const block = this.#blocks[0];
    this.#writing = block !== undefined;
    if (!block) return;
    const length = block.filled - block.written;
    write(this.#fd, block.buffer, block.written, length, null, (error, written) => {
      if (error?.code === 'EAGAIN') return void setTimeout(() => this.#writeNext(), RETRY_MS);
      this.#advance(block, error ? length : written);
      if (error) this.#onError(error);
      this.#writeNext();
    });
  }

  #advance(block: Block, length: number): void {
    block.written += length;
    this.#queued -= length;
    this.progress += length;
    if (block.written === block.filled) {
      this.#blocks.shift();
      if (this.#spares.length < SPARE_BLOCKS) this.#spares.push(block.buffer);
    }
    for (const [level, { resolve }] of this.#waiting) {
      if (this.#queued > level) continue;
      this.#waiting.delete(level);
      resolve();
    }
  }
}
