import { join } from 'node:path';
import type { Script } from 'node:vm';

/** One file that holds several chunks. See build-packs.js. */
export interface Pack {
  readonly file: string;
  readonly chunks: readonly string[];
}

interface Sources {
  readonly directory: string;
  /** By the chunk whose loading loads all the others in the pack. */
  readonly packs: Readonly<Record<string, Pack>>;
  compile(name: string, filename: string): Script;
  /** Loads what is not a chunk: Node's own modules, and the optional packages. */
  require(name: string): unknown;
}

/** What build.js makes of a chunk or a pack. */
type Wrapper = (
  module: { exports: object },
  load: ChunkLoader['load'],
  loadLater: (name: string) => Promise<unknown>,
  filename: string,
) => void;

/** Runs each of the CLI's chunks once, when it is first needed. */
export class ChunkLoader {
  readonly #sources: Sources;
  /** Gives the exports of each chunk that has run. */
  readonly #loaded = new Map<string, () => object>();

  constructor(sources: Sources) {
    this.#sources = sources;
  }

  readonly load = (name: string): unknown => {
    if (!name.startsWith('./')) return this.#sources.require(name);
    if (!this.#loaded.has(name)) this.#runChunkOrPack(name);
    return this.#loaded.get(name)?.();
  };

  readonly #loadLater = async (name: string): Promise<unknown> => {
    // The importer may still be running its top level, and does not count as loaded until that is over.
    await undefined;
    return name.endsWith('.mjs') ? import(name) : this.load(name);
  };

  #runChunkOrPack(name: string): void {
    const pack = this.#sources.packs[name];
    // A chunk that ran a second time, as part of a pack, would have two copies of its state.
    if (pack && !pack.chunks.some((chunk) => this.#loaded.has(chunk))) {
      const { default: makers } = this.#run(pack.file) as { default: Record<string, () => object> };
      for (const [chunk, makeExports] of Object.entries(makers)) this.#loaded.set(chunk, makeExports);
    } else {
      const exports = this.#run(name);
      this.#loaded.set(name, () => exports);
    }
  }

  #run(name: string): object {
    const filename = join(this.#sources.directory, name);
    const module = { exports: {} };
    (this.#sources.compile(name, filename).runInThisContext() as Wrapper)(module, this.load, this.#loadLater, filename);
    return module.exports;
  }
}
