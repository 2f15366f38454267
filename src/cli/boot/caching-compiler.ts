import { Script } from 'node:vm';
import type { CodeCache } from './code-cache.ts';

const SAVE_EARLY_AFTER_MS = 1000;

/**
 * Compiles chunks from the code cache, and saves at exit those that it lacked.
 *
 * Saving takes longer than stopping a tree does, and in a container every run is the first. So a first run that lasts
 * saves early instead. That leaves out the functions that only a stop calls, which the second run adds at its exit.
 */
export class CachingCompiler {
  readonly #cache: CodeCache;
  readonly #unsaved = new Map<string, Script>();
  #hasSavedEarly = false;

  constructor(cache: CodeCache) {
    this.#cache = cache;
    if (cache.isEmpty) setTimeout(() => this.#saveEarly(), SAVE_EARLY_AFTER_MS).unref();
    process.once('exit', () => this.#save());
  }

  compile(name: string, source: string, filename: string): Script {
    const cachedData = this.#cache.take(name);
    const script = new Script(source, { filename, cachedData });
    if (!cachedData || script.cachedDataRejected || this.#cache.isIncomplete) this.#unsaved.set(name, script);
    return script;
  }

  #saveEarly(): void {
    this.#hasSavedEarly = true;
    this.#save();
  }

  #save(): void {
    if (this.#unsaved.size > 0) this.#cache.save(this.#unsaved, { isIncomplete: this.#hasSavedEarly });
    this.#unsaved.clear();
  }
}
