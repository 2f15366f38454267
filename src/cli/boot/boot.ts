import { join } from 'node:path';
import { Script } from 'node:vm';
import { loadAddonsFromCopies } from './addon-copies.ts';
import { ChunkFiles } from './chunk-files.ts';
import { CodeCache } from './code-cache.ts';
import { tolerateNamelessDirectory } from './nameless-directory.ts';

/*
 * Loads the chunks that build.js makes of the CLI, each when it is first needed, from V8's code cache where there is
 * one. Compiling them would otherwise take longer than starting Node does, and Node 20 has no such cache of its own.
 */

/** Set by build.js: a hash of all the chunks. */
declare const BUILD_ID: string;
/** Set by build.js: the bytes of each chunk, and the name of the first to run. */
declare const CHUNK_SIZES: Record<string, number>;
declare const MAIN_CHUNK: string;

type Chunk = (
  module: { exports: object },
  load: typeof loadChunk,
  loadLater: typeof importLater,
  filename: string,
) => void;

tolerateNamelessDirectory();
loadAddonsFromCopies();

// Each command has its own cache, since a cache holds only the functions that had run when it was saved.
const command = /^[a-z]{1,12}$/.exec(process.argv[2] ?? '')?.[0] ?? 'other';
const cache = new CodeCache([BUILD_ID, process.version, process.arch, command].join('-'), join(__dirname, 'cache'));
const files = new ChunkFiles(__dirname, CHUNK_SIZES);
const loaded = new Map<string, { exports: object }>();
const uncached = new Map<string, Script>();

function loadChunk(name: string): unknown {
  if (!name.startsWith('./')) return require(name);
  const known = loaded.get(name);
  if (known) return known.exports;
  const filename = join(__dirname, name);
  const cachedData = cache.take(name);
  const script = new Script(files.read(name), { filename, cachedData });
  if (!cachedData || script.cachedDataRejected) uncached.set(name, script);
  const chunk = { exports: {} };
  loaded.set(name, chunk);
  try {
    (script.runInThisContext() as Chunk)(chunk, loadChunk, importLater, filename);
  } catch (error) {
    // The next import must fail too, and not get half a module.
    loaded.delete(name);
    throw error;
  }
  return chunk.exports;
}

async function importLater(name: string): Promise<unknown> {
  return name.endsWith('.mjs') ? import(name) : loadChunk(name);
}

process.once('exit', () => {
  if (uncached.size > 0) cache.save(new Map([...uncached].map(([name, script]) => [name, script.createCachedData()])));
});
loadChunk(MAIN_CHUNK);
