import { closeSync, mkdtempSync, readSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createPrivateFile } from '../util/private-files.ts';
import type { ReplyQuota } from './reply-quota.ts';

const PIECE_BYTES = 256 * 1024;

/** A queue of bytes in an unlinked temporary file. It holds what a slow client has yet to read. */
export class Spool {
  readonly #quota: ReplyQuota;
  #fd: number | undefined;
  #written = 0;
  #read = 0;

  constructor(quota: ReplyQuota) {
    this.#quota = quota;
  }

  get size(): number {
    return this.#written - this.#read;
  }

  /** Returns whether there was room for all of `text`. */
  push(text: string): boolean {
    const bytes = Buffer.from(text);
    if (!this.#quota.maySpool(this, this.#written + bytes.length)) return false;
    try {
      this.#fd ??= openUnlinkedFile();
      if (writeSync(this.#fd, bytes, 0, bytes.length, this.#written) < bytes.length) return false;
      this.#written += bytes.length;
      return true;
    } catch {
      return false;
    }
  }

  /** The oldest bytes. Call it only while `size` is above 0. */
  shift(): Buffer {
    const piece = Buffer.allocUnsafe(Math.min(this.size, PIECE_BYTES));
    const length = readSync(this.#fd as number, piece, 0, piece.length, this.#read);
    this.#read += length;
    if (this.size === 0) this.clear();
    return piece.subarray(0, length);
  }

  clear(): void {
    const fd = this.#fd;
    [this.#fd, this.#written, this.#read] = [undefined, 0, 0];
    this.#quota.release(this);
    if (fd !== undefined) closeSync(fd);
  }
}

function openUnlinkedFile(): number {
  const directory = mkdtempSync(join(tmpdir(), 'jann-'));
  try {
    return createPrivateFile(join(directory, 'spool'), 'wx+');
  } finally {
    rmSync(directory, { recursive: true });
  }
}
