import { join } from 'node:path';
import type { Script } from 'node:vm';
import { loadAddonsFromCopies } from './addon-copies.ts';
import { CachingCompiler } from './caching-compiler.ts';
import { ChunkFiles } from './chunk-files.ts';
import { ChunkLoader, type Pack } from './chunk-loader.ts';
import { CodeCache } from './code-cache.ts';
import { tolerateNamelessDirectory } from './nameless-directory.ts';

/*
 * Loads the chunks that build.js makes of the CLI, each when it is first needed, from V8's code cache where there is
 * one. Compiling them would otherwise take longer than starting Node does, and Node 20 has no such cache of its own.
 */

/** Set by build.js: a hash of all the chunks. */
declare const BUILD_ID: string;
/** Set by build.js: the bytes of each chunk, the name of the first to run, and the packs. */
declare const CHUNK_SIZES: Record<string, number>;
declare const MAIN_CHUNK: string;
declare const PACKS: Record<string, Pack>;

tolerateNamelessDirectory();
loadAddonsFromCopies();

// Each command has its own cache, since a cache holds only the functions that had run when it was saved.
const command = /^[a-z]{1,12}$/.exec(process.argv[2] ?? '')?.[0] ?? 'other';
const cache = new CodeCache([BUILD_ID, process.version, process.arch, command].join('-'), join(__dirname, 'cache'));
const files = new ChunkFiles(__dirname, CHUNK_SIZES);
const compiler = new CachingCompiler(cache);
const compile = (name: string, filename: string): Script => compiler.compile(name, files.read(name), filename);

new ChunkLoader({ directory: __dirname, packs: PACKS, compile, require }).load(MAIN_CHUNK);
