// `fs.promises` loads on first use. Importing node:fs/promises would load it in runs that have no log file too.
import { closeSync, constants, existsSync, promises as fs, openSync, type Stats } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { dirname } from 'node:path';
import { errorCode } from '../util/errors.ts';
import { resolveLinks } from '../util/links.ts';
import { makeDirectories } from '../util/private-files.ts';

export interface LogFileSpec {
  readonly path: string;
  /** Absent if it is never rotated. */
  readonly maxSize?: number | undefined;
  /** How many full files are kept, as PATH.1 (the newest) and so on. */
  readonly keep: number;
}

const NEWLINE = 0x0a;
/** The mask is applied here too, since a file may be made just while a member with a laxer `umask` is spawned. */
const FILE_MODE = 0o666 & ~process.umask();

/** The names by which a process reaches its own descriptors. What lies behind them is not ours to rotate. */
const DESCRIPTOR = /^\/(dev\/(fd|stdout|stderr)$|proc\/)/;

interface OpenFile {
  readonly handle: FileHandle;
  readonly stats: Stats;
  readonly rotates: boolean;
}

/**
 * A log file that is rotated when it is full, at the end of a line. Each write goes to the file that is at the path by
 * then, and must finish before the next begins.
 */
export class RotatingFile {
  /** Two paths may lead to one file, so rotations take turns. */
  static #lastRotation: Promise<unknown> | undefined;
  #spec: LogFileSpec;
  #file: OpenFile | undefined;
  #midLine = false;

  constructor(spec: LogFileSpec) {
    this.#spec = spec;
  }

  /** Takes another size and count for the next writes. */
  setLimits({ maxSize, keep }: LogFileSpec): void {
    this.#spec = { path: this.#spec.path, maxSize, keep };
  }

  /** Writes some of `bytes`, and resolves with how many. After a failure, the next write opens the file again. */
  async write(bytes: Buffer): Promise<number> {
    try {
      const known = this.#file;
      const size = known && (await this.#sizeIfAtPath(known));
      if (known && size === undefined) return await this.#leave(known, bytes);
      const file = known ?? (await this.#open());
      this.#file = file;
      const length = file.rotates ? this.#fitting(bytes, size ?? file.stats.size) : bytes.length;
      if (length > 0) return await this.#append(file, bytes, length);
      const rotation = Promise.resolve(RotatingFile.#lastRotation).then(() => this.#rotate(file));
      RotatingFile.#lastRotation = rotation.catch(() => {});
      await rotation;
      return 0;
    } catch (error) {
      // Closing a pipe that is only full would give its reader EOF.
      if (errorCode(error) !== 'EAGAIN') await this.close();
      throw error;
    }
  }

  /** The size is asked for each time, because others may truncate the file or append to it. */
  async #sizeIfAtPath({ stats }: OpenFile): Promise<number | undefined> {
    const now = await fs.stat(this.#spec.path).catch(() => undefined);
    return now?.dev === stats.dev && now.ino === stats.ino ? now.size : undefined;
  }

  /** Closes a file that is no longer at the path. If it was moved in the middle of a line, it gets the rest of that. */
  async #leave(file: OpenFile, bytes: Buffer): Promise<number> {
    const rest = this.#midLine && (await file.handle.stat()).nlink > 0 ? bytes.indexOf(NEWLINE) + 1 : 0;
    const written = rest > 0 ? await this.#append(file, bytes, rest) : 0;
    await this.close();
    this.#midLine = false;
    return written;
  }

  async #append({ handle }: OpenFile, bytes: Buffer, length: number): Promise<number> {
    const { bytesWritten } = await handle.write(bytes, 0, length);
    this.#midLine = bytes[bytesWritten - 1] !== NEWLINE;
    return bytesWritten;
  }

  /** How much of `bytes` belongs in a file that has `size` so far. */
  #fitting(bytes: Buffer, size: number): number {
    const { maxSize = Infinity } = this.#spec;
    const room = maxSize - size;
    if (bytes.length <= room) return bytes.length;
    const wholeLines = room > 0 ? bytes.lastIndexOf(NEWLINE, room - 1) + 1 : 0;
    if (wholeLines > 0 || (size > 0 && !this.#midLine)) return wholeLines;
    // A line is kept whole even if it passes the limit. It is cut at twice the limit, so that it cannot fill the disk.
    return Math.max(0, Math.min(bytes.indexOf(NEWLINE) + 1 || bytes.length, room + maxSize));
  }

  async #open(): Promise<OpenFile> {
    let isDescriptor = false;
    const target = resolveLinks(this.#spec.path, (step) => {
      isDescriptor ||= DESCRIPTOR.test(step);
    });
    makeDirectories(dirname(isDescriptor ? this.#spec.path : target));
    const handle = await openWithoutBlocking(this.#spec.path);
    const stats = await handle.stat();
    return { handle, stats, rotates: stats.isFile() && !isDescriptor };
  }

  /** A link stays as it is, and the file that it leads to is rotated. */
  async #rotate(file: OpenFile): Promise<void> {
    const isAtPath = (await this.#sizeIfAtPath(file)) !== undefined;
    await this.close();
    this.#midLine = false;
    if (!isAtPath) return;
    const { keep } = this.#spec;
    const path = resolveLinks(this.#spec.path);
    if (keep === 0) await fs.rm(path, { force: true });
    for (let age = keep; age > 0; age--) {
      await fs.rename(age > 1 ? `${path}.${age - 1}` : path, `${path}.${age}`).catch((error: NodeJS.ErrnoException) => {
        if (error.code !== 'ENOENT') throw error;
      });
    }
  }

  async close(): Promise<void> {
    await this.#file?.handle.close().catch(() => {});
    this.#file = undefined;
  }
}

/** Makes an empty log, for a program such as `tail -f` that opens it before there is a line. */
export function createIfMissing(path: string): void {
  try {
    if (existsSync(path)) return;
    makeDirectories(dirname(path));
    closeSync(openSync(path, 'wx', FILE_MODE));
  } catch {
    // The first write tries again, and reports why it cannot.
  }
}

/** A call that blocks would hold one of Node's four threads. So a FIFO with no reader fails with EAGAIN, as a full one does. */
async function openWithoutBlocking(path: string): Promise<FileHandle> {
  try {
    return await fs.open(
      path,
      constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT | constants.O_NONBLOCK,
      FILE_MODE,
    );
  } catch (error) {
    if (errorCode(error) !== 'ENXIO' || !(await fs.stat(path)).isFIFO()) throw error;
    throw Object.assign(new Error(`${path} has no reader`), { code: 'EAGAIN' });
  }
}
