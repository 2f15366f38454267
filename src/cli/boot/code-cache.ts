import {
  closeSync,
  fstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { cacheDirectory } from '../../util/xdg.ts';

const KEEP_MS = 30 * 86_400_000;

/** V8's compiled code for each chunk, kept between runs. It only saves time, so every error here is ignored. */
export class CodeCache {
  readonly #path: string | undefined;
  readonly #entries = new Map<string, Buffer>();

  /** `key` must differ for each build and each Node. */
  constructor(key: string) {
    const directory = cacheDirectory();
    this.#path = directory && join(directory, key);
    try {
      if (this.#path) this.#read(this.#path);
    } catch {
      this.#entries.clear();
    }
  }

  get(chunk: string): Buffer | undefined {
    return this.#entries.get(chunk);
  }

  save(fresh: ReadonlyMap<string, Buffer>): void {
    if (!this.#path) return;
    const entries = [...new Map([...this.#entries, ...fresh])];
    const index = `${JSON.stringify(entries.map(([chunk, code]) => [chunk, code.length]))}\n`;
    const [directory, temporary] = [dirname(this.#path), `${this.#path}.${process.pid}`];
    try {
      // Under sudo, HOME may belong to another user. Do not leave files owned by root there.
      if (!isOurs(dirname(directory)) || !isOurs(directory)) return;
      writeFileSync(temporary, Buffer.concat([Buffer.from(index), ...entries.map(([, code]) => code)]), {
        mode: 0o600,
        flag: 'wx',
        flush: true,
      });
      renameSync(temporary, this.#path);
      for (const old of readdirSync(directory).map((name) => join(directory, name))) {
        if (statSync(old).mtimeMs < Date.now() - KEEP_MS) rmSync(old);
      }
    } catch {
      // The home directory is read-only or missing.
    }
  }

  /** The file is one line of JSON with each chunk's name and length, and then the chunks' code. */
  #read(path: string): void {
    const fd = openSync(path, 'r');
    try {
      const { uid, mode } = fstatSync(fd);
      if (uid !== process.geteuid?.() || mode & 0o022) return;
      const bytes = readFileSync(fd);
      let offset = bytes.indexOf('\n') + 1;
      for (const [chunk, length] of JSON.parse(bytes.toString('utf8', 0, offset)) as [string, number][]) {
        this.#entries.set(chunk, bytes.subarray(offset, offset + length));
        offset += length;
      }
      if (offset !== bytes.length) throw new Error('the cache is cut short');
    } finally {
      closeSync(fd);
    }
  }
}

/** Whether we own `directory`. If it is missing and we own its parent, it is created first. */
function isOurs(directory: string): boolean {
  const ownerOf = (path: string): number | undefined => statSync(path, { throwIfNoEntry: false })?.uid;
  if (ownerOf(directory) === undefined && ownerOf(dirname(directory)) === process.geteuid?.())
    mkdirSync(directory, { mode: 0o700 });
  return ownerOf(directory) === process.geteuid?.();
}
