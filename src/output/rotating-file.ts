// `fs.promises` loads on first use. Importing node:fs/promises would load it in runs that have no log file too.
import { promises as fs } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { dirname } from 'node:path';
import { makeDirectories } from '../util/private-files.ts';

export interface LogFileSpec {
  readonly path: string;
  readonly maxSize: number;
  /** How many full files are kept, as PATH.1 (the newest) and so on. */
  readonly keep: number;
}

const NEWLINE = 0x0a;

/** A log file that is rotated when it is full, at the end of a line. Each write must finish before the next begins. */
export class RotatingFile {
  readonly #spec: LogFileSpec;
  #file: { handle: FileHandle; size: number; regular: boolean } | undefined;
  #midLine = false;

  constructor(spec: LogFileSpec) {
    this.#spec = spec;
  }

  /** Writes some of `bytes`, and resolves with how many. After a failure, the next write opens the file again. */
  async write(bytes: Buffer): Promise<number> {
    try {
      this.#file ??= await this.#open();
      const file = this.#file;
      const length = file.regular ? this.#fitting(bytes, file.size) : bytes.length;
      if (length === 0) return await this.#rotate().then(() => 0);
      const { bytesWritten } = await file.handle.write(bytes, 0, length);
      file.size += bytesWritten;
      this.#midLine = bytes[bytesWritten - 1] !== NEWLINE;
      return bytesWritten;
    } catch (error) {
      await this.#close();
      throw error;
    }
  }

  /** How much of `bytes` belongs in a file that has `size` so far. */
  #fitting(bytes: Buffer, size: number): number {
    const { maxSize } = this.#spec;
    const room = maxSize - size;
    if (bytes.length <= room) return bytes.length;
    const wholeLines = room > 0 ? bytes.lastIndexOf(NEWLINE, room - 1) + 1 : 0;
    if (wholeLines > 0 || (size > 0 && !this.#midLine)) return wholeLines;
    // A line is kept whole even if it passes the limit. It is cut at twice the limit, so that it cannot fill the disk.
    return Math.max(0, Math.min(bytes.indexOf(NEWLINE) + 1 || bytes.length, room + maxSize));
  }

  async #open(): Promise<{ handle: FileHandle; size: number; regular: boolean }> {
    makeDirectories(dirname(this.#spec.path));
    const handle = await fs.open(this.#spec.path, 'a');
    const stats = await handle.stat();
    return {
      handle,
      size: stats.size,
      regular: stats.isFile() && !/^\/(dev\/(fd\/|std)|proc\/)/.test(this.#spec.path),
    };
  }

  async #rotate(): Promise<void> {
    const { path, keep } = this.#spec;
    await this.#close();
    this.#midLine = false;
    if (keep === 0) await fs.rm(path, { force: true });
    for (let age = keep; age > 0; age--) {
      await fs.rename(age > 1 ? `${path}.${age - 1}` : path, `${path}.${age}`).catch((error: NodeJS.ErrnoException) => {
        if (error.code !== 'ENOENT') throw error;
      });
    }
  }

  async #close(): Promise<void> {
    await this.#file?.handle.close().catch(() => {});
    this.#file = undefined;
  }
}
