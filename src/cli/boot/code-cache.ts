import {
  closeSync,
  constants,
  existsSync,
  fstatSync,
  openSync,
  readdirSync,
  readSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import type { Script } from 'node:vm';
import { crc32 } from 'node:zlib';
import { createPrivateFile, makePrivateDirectory } from '../../util/private-files.ts';
import { cacheDirectory } from '../../util/xdg.ts';

const KEEP_MS = 30 * 86_400_000;
const LONGEST_INDEX = 16 * 1024;
/** An entry of this name marks a cache that was saved before its command had ended. */
const INCOMPLETE = 'incomplete';

/** A cache file is one line of JSON with these, and then each chunk's code. */
type IndexEntry = [chunk: string, length: number, checksum: number];

/** V8's compiled code for each chunk, kept between runs. It only saves time, so every error here is ignored. */
export class CodeCache {
  /** Whether nothing at all was found. */
  readonly isEmpty: boolean;
  /** Whether the user's cache was saved before its command had ended. */
  readonly isIncomplete: boolean;
  readonly #path: string | undefined;
  readonly #entries: Map<string, Buffer>;

  /**
   * `key` must differ for each build and each Node. `shipped` is a directory of caches that came with the code, and is
   * only read. The user's own cache gets what those lack.
   */
  constructor(key: string, shipped: string) {
    const directory = cacheDirectory();
    this.#path = directory && join(directory, key);
    const own = this.#read();
    this.isIncomplete = own.has(INCOMPLETE);
    // Whoever can change a shipped cache can change the code beside it too, so it may have any owner.
    this.#entries = new Map([...readEntries(join(shipped, key), () => true), ...own]);
    this.isEmpty = this.#entries.size === 0;
  }

  /** A chunk's code, which is given only once, so that its memory can be freed. */
  take(chunk: string): Buffer | undefined {
    const code = this.#entries.get(chunk);
    this.#entries.delete(chunk);
    return code;
  }

  /** Adds what has been compiled of `scripts` so far. */
  save(scripts: ReadonlyMap<string, Script>, { isIncomplete }: { readonly isIncomplete: boolean }): void {
    if (!this.#path) return;
    const [directory, temporary] = [dirname(this.#path), `${this.#path}.${process.pid}`];
    try {
      if (!mayWriteCache(directory)) return;
      const merged = this.#read();
      for (const [chunk, script] of scripts) merged.set(chunk, script.createCachedData());
      if (isIncomplete) merged.set(INCOMPLETE, Buffer.from(INCOMPLETE));
      else merged.delete(INCOMPLETE);
      const entries = [...merged];
      const index = entries.map(([chunk, code]): IndexEntry => [chunk, code.length, checksumOf(chunk, code)]);
      const fd = createPrivateFile(temporary);
      try {
        writeFileSync(
          fd,
          Buffer.concat([Buffer.from(`${JSON.stringify(index)}\n`), ...entries.map(([, code]) => code)]),
        );
        renameSync(temporary, this.#path);
      } finally {
        closeSync(fd);
        rmSync(temporary, { force: true });
      }
      for (const old of readdirSync(directory).map((name) => join(directory, name))) {
        if (statSync(old).mtimeMs < Date.now() - KEEP_MS) rmSync(old);
      }
    } catch {
      // The home directory is read-only, full or missing.
    }
  }

  #read(): Map<string, Buffer> {
    return this.#path ? readEntries(this.#path, onlyWeCanWrite) : new Map();
  }
}

function onlyWeCanWrite({ uid, mode }: Stats): boolean {
  return uid === process.geteuid?.() && !(mode & 0o022);
}

function readEntries(path: string, isTrusted: (file: Stats) => boolean): Map<string, Buffer> {
  try {
    // Asking first is quicker than an exception.
    return existsSync(path) ? readIntactEntries(path, isTrusted) : new Map();
  } catch {
    return new Map();
  }
}

/** V8 does not check the code that it is given, and crashes on a damaged byte. */
function readIntactEntries(path: string, isTrusted: (file: Stats) => boolean): Map<string, Buffer> {
  const entries = new Map<string, Buffer>();
  const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const read = (offset: number, length: number): Buffer => {
    const bytes = Buffer.allocUnsafeSlow(length);
    return bytes.subarray(0, readSync(fd, bytes, 0, length, offset));
  };
  try {
    if (!isTrusted(fstatSync(fd))) return entries;
    const head = read(0, LONGEST_INDEX);
    let offset = head.indexOf('\n') + 1;
    for (const [chunk, length, checksum] of JSON.parse(head.toString('utf8', 0, offset)) as IndexEntry[]) {
      const code = read(offset, length);
      if (checksumOf(chunk, code) === checksum) entries.set(chunk, code);
      offset += length;
    }
    return entries;
  } finally {
    closeSync(fd);
  }
}

function checksumOf(chunk: string, code: Buffer): number {
  return crc32(code, crc32(chunk));
}

/** Whether the cache's directory and its parent are ours. They are created if they are missing. */
export function mayWriteCache(directory: string): boolean {
  return isOurs(dirname(directory)) && isOurs(directory);
}

/** Whether we own `directory`. If it is missing and we own its parent, it is created first. */
function isOurs(directory: string): boolean {
  const ownerOf = (path: string): number | undefined => statSync(path, { throwIfNoEntry: false })?.uid;
  if (ownerOf(directory) === undefined && ownerOf(dirname(directory)) === process.geteuid?.())
    makePrivateDirectory(directory);
  return ownerOf(directory) === process.geteuid?.();
}
