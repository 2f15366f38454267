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

/** Compiled code by chunk, kept between runs. It is only ever a saving: whatever goes wrong with it is passed over. */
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
    const [folder, draft] = [dirname(this.#path), `${this.#path}.${process.pid}`];
    try {
      // Under sudo, HOME may be somebody else's, who must not be left with files of root's.
      if (!isOurs(dirname(folder)) || !isOurs(folder)) return;
      writeFileSync(draft, Buffer.concat([Buffer.from(index), ...entries.map(([, code]) => code)]), {
        mode: 0o600,
        flag: 'wx',
        flush: true,
      });
      renameSync(draft, this.#path);
      for (const old of readdirSync(folder).map((name) => join(folder, name))) {
        if (statSync(old).mtimeMs < Date.now() - KEEP_MS) rmSync(old);
      }
    } catch {
      // A read-only or missing home.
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

/** Makes `folder` if it is missing from a folder of ours, and says whether it is ours. */
function isOurs(folder: string): boolean {
  const ownerOf = (path: string): number | undefined => statSync(path, { throwIfNoEntry: false })?.uid;
  if (ownerOf(folder) === undefined && ownerOf(dirname(folder)) === process.geteuid?.())
    mkdirSync(folder, { mode: 0o700 });
  return ownerOf(folder) === process.geteuid?.();
}
