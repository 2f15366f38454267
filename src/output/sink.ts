import type { Bytes } from '../supervisor/events.ts';
import { type Deferred, deferred } from '../util/deferred.ts';

const BLOCK_BYTES = 256 * 1024;
const SPARE_BLOCKS = 8;
/**
 * How many bytes may be queued before writers must wait. The urgent limit is for a member that is stopping, which must
 * not be blocked on its output.
 */
const HIGH_WATER = { ordinary: 1024 * 1024, urgent: 16 * 1024 * 1024 };

interface Block {
  readonly buffer: Buffer;
  written: number;
  filled: number;
}

/** Writes some of `bytes`, and resolves with how many. */
export type Target = (bytes: Buffer) => Promise<number>;

/** A queue of bytes for a target that may be slow, with backpressure. */
export class Sink {
  readonly #target: Target;
  readonly #onError: (error: NodeJS.ErrnoException) => void;
  readonly #blocks: Block[] = [];
  readonly #spares: Buffer[] = [];
  /** Those who wait for the queue to shrink, by the size that they wait for. */
  readonly #waiting = new Map<number, Deferred<void>>();
  #queued = 0;
  #writing = false;
  /** How many bytes have left the queue. */
  progress = 0;

  /** What cannot be written is dropped, and `onError` is told. */
  constructor(target: Target, onError: (error: NodeJS.ErrnoException) => void) {
    this.#target = target;
    this.#onError = onError;
  }

  /** Takes a copy of `bytes`. */
  write(bytes: Bytes | Uint8Array): void {
    this.#queued += bytes.length;
    for (let done = 0; done < bytes.length; ) {
      let block = this.#blocks.at(-1);
      if (!block || block.filled === BLOCK_BYTES) {
        block = { buffer: this.#spares.pop() ?? Buffer.allocUnsafeSlow(BLOCK_BYTES), written: 0, filled: 0 };
        this.#blocks.push(block);
      }
      const end = Math.min(done + BLOCK_BYTES - block.filled, bytes.length);
      if (typeof bytes === 'string') block.buffer.write(bytes.slice(done, end), block.filled, 'latin1');
      else block.buffer.set(bytes.subarray(done, end), block.filled);
      block.filled += end - done;
      done = end;
    }
    if (!this.#writing) void this.#writeAll();
  }

  /** If the queue is over its limit, a promise that resolves when it is down to half of the limit. */
  backlog(urgent: boolean): Promise<void> | undefined {
    const limit = urgent ? HIGH_WATER.urgent : HIGH_WATER.ordinary;
    return this.#queued > limit ? this.#downTo(limit / 2) : undefined;
  }

  /** Resolves once nothing is queued. */
  flushed(): Promise<void> {
    return this.#queued > 0 ? this.#downTo(0) : Promise.resolve();
  }

  #downTo(level: number): Promise<void> {
    const waiting = this.#waiting.get(level) ?? deferred();
    this.#waiting.set(level, waiting);
    return waiting.promise;
  }

  async #writeAll(): Promise<void> {
    this.#writing = true;
    // Waiting a turn of the event loop lets everything queued in this turn go out in one write.
    await new Promise(setImmediate);
    for (let block = this.#blocks[0]; block; block = this.#blocks[0]) {
      const bytes = block.buffer.subarray(block.written, block.filled);
      const written = await this.#target(bytes).catch((error: NodeJS.ErrnoException) => {
        this.#onError(error);
        return bytes.length;
      });
      this.#advance(block, written);
    }
    this.#writing = false;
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
