import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';

/**
 * The text of the CLI's chunks. An upgrade may remove or overwrite their files under a running jann, so a compressed
 * copy of all of them is kept in memory. An open descriptor would not do, since `cp` writes into the same file.
 */
export class ChunkFiles {
  readonly #directory: string;
  readonly #sizes: Readonly<Record<string, number>>;
  readonly #reserve: Buffer;

  /** `sizes` has the bytes of each chunk. */
  constructor(directory: string, sizes: Readonly<Record<string, number>>) {
    this.#directory = directory;
    this.#sizes = sizes;
    this.#reserve = readFileSync(join(directory, 'reserve.br'));
  }

  read(name: string): string {
    try {
      // A chunk's name has a hash of its text, so a file of that name is the right one once it is complete.
      const bytes = readFileSync(join(this.#directory, name));
      if (bytes.length === this.#sizes[name]) return bytes.toString();
    } catch {
      // The file is gone, or there is no descriptor left to open it with.
    }
    return (JSON.parse(brotliDecompressSync(this.#reserve).toString()) as Record<string, string>)[name] as string;
  }
}
