import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { CodeCache } from './code-cache.ts';

/*
 * Loads the chunks that build.js makes of the CLI, each when it is first needed, from V8's code cache where there is
 * one. Compiling them would otherwise take longer than starting Node does, and Node 20 has no such cache of its own.
 */

/** Set by build.js: a hash of all the chunks. */
declare const BUILD_ID: string;

type Chunk = (
  module: { exports: object },
  load: typeof loadChunk,
  loadLater: typeof importLater,
  filename: string,
) => void;

// Each command has its own cache, since a cache holds only the functions that had run when it was saved.
const command = /^[a-z]{1,12}$/.exec(process.argv[2] ?? '')?.[0] ?? 'other';
const cache = new CodeCache([BUILD_ID, process.version, process.arch, command].join('-'));
const loaded = new Map<string, { exports: object }>();
const uncached = new Map<string, Script>();

function loadChunk(name: string): unknown {
  if (!name.startsWith('./')) return require(name);
  const known = loaded.get(name);
  if (known) return known.exports;
  const filename = join(__dirname, name);
  const cachedData = cache.get(name);
  const script = new Script(readFileSync(filename, 'utf8'), { filename, cachedData });
  if (!cachedData || script.cachedDataRejected) uncached.set(name, script);
  const chunk = { exports: {} };
  loaded.set(name, chunk);
  (script.runInThisContext() as Chunk)(chunk, loadChunk, importLater, filename);
  return chunk.exports;
}

async function importLater(name: string): Promise<unknown> {
  return name.endsWith('.mjs') ? import(name) : loadChunk(name);
}

process.once('exit', () => {
  if (uncached.size > 0) cache.save(new Map([...uncached].map(([name, script]) => [name, script.createCachedData()])));
});
loadChunk('./main.js');
