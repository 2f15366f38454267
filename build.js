// Builds the library with its types into dist/lib, and the bundled CLI into dist/cli.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { brotliCompressSync, constants } from 'node:zlib';
import { build, transform } from 'esbuild';
import { buildLibrary } from './build-library.js';
import { buildPacks } from './build-packs.js';

process.chdir(fileURLToPath(new URL('.', import.meta.url)));
const { optionalDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const common = { bundle: true, platform: 'node', target: 'node20', logLevel: 'warning', metafile: true };
const small = { minifyWhitespace: true, minifySyntax: true, legalComments: 'none' };

rmSync('dist', { recursive: true, force: true });
const library = await buildLibrary(common, Object.keys(optionalDependencies));

// The dashboard stays an ES module, because Ink's layout engine awaits at its top level.
const dashboard = await build({
  ...common,
  ...small,
  entryPoints: ['src/ui/show.tsx'],
  outfile: 'dist/cli/dashboard.mjs',
  format: 'esm',
  define: { 'process.env.NODE_ENV': '"production"' },
  // Ink imports this only for its own debugging.
  alias: { 'react-devtools-core': 'node:util' },
  // Bundled CommonJS packages call `require` for Node's own modules.
  banner: { js: "import { createRequire as _cr } from 'node:module'; const require = _cr(import.meta.url);" },
});

// esbuild splits only ES modules, so each chunk is then made into a function that src/cli/boot/boot.ts can load.
const inMemory = {
  ...common,
  outdir: 'dist/cli',
  format: 'esm',
  sourcemap: 'inline',
  sourcesContent: false,
  write: false,
};
const cli = await build({
  ...inMemory,
  entryPoints: ['src/cli/boot/main.ts'],
  entryNames: '[name]-[hash]',
  splitting: true,
  external: Object.keys(optionalDependencies),
  plugins: [
    {
      // The yaml package looks up LOG_TOKENS for every token, which is slow, and prints them all if it is set.
      name: 'yaml-without-tracing',
      setup: (b) =>
        b.onLoad({ filter: /node_modules\/yaml\/.*\/(parser|composer)\.js$/ }, ({ path }) => ({
          contents: readFileSync(path, 'utf8').replace(/\w+\.env\.LOG_(TOKENS|STREAM)/g, 'false'),
        })),
    },
    {
      name: 'dashboard',
      setup: (b) => b.onResolve({ filter: /ui\/show\.tsx$/ }, () => ({ path: './dashboard.mjs', external: true })),
    },
  ],
});
const packs = await buildPacks(cli, inMemory);
const chunks = {};
for (const { path, text } of [...cli.outputFiles, ...packs.map(({ file }) => file)]) {
  const { code, map } = await transform(text, {
    ...small,
    format: 'cjs',
    define: { 'import.meta.url': '__filename' },
    banner: '(function(module,require,__load,__filename){"use strict";',
    footer: '})',
    sourcemap: 'external',
    sourcesContent: false,
  });
  // `__load` is as long as `import`, so the columns of the source map stay right.
  const chunk = code.replaceAll(/\bimport\("/g, '__load("');
  chunks[`./${basename(path)}`] = chunk;
  writeFileSync(path, chunk);
  const { sources, ...rest } = JSON.parse(map);
  const fromRoot = sources.map((source) => source.replace(/^(\.\.\/)+/, ''));
  writeFileSync(`${path}.map`, JSON.stringify({ ...rest, sources: fromRoot }));
}
const allChunks = JSON.stringify(chunks);
writeFileSync(
  'dist/cli/reserve.br',
  brotliCompressSync(allChunks, { params: { [constants.BROTLI_PARAM_QUALITY]: 9 } }),
);
const define = {
  BUILD_ID: JSON.stringify(createHash('sha256').update(allChunks).digest('hex').slice(0, 16)),
  CHUNK_SIZES: JSON.stringify(
    Object.fromEntries(Object.entries(chunks).map(([name, text]) => [name, Buffer.byteLength(text)])),
  ),
  MAIN_CHUNK: JSON.stringify(packs[0].entry),
  PACKS: JSON.stringify(
    Object.fromEntries(packs.map(({ entry, file, chunks }) => [entry, { file: `./${basename(file.path)}`, chunks }])),
  ),
};
await build({ ...common, entryPoints: ['src/cli/boot/boot.ts'], outfile: 'dist/cli/boot.cjs', format: 'cjs', define });

// The licences of the packages that are bundled travel with them.
const inputs = [library, dashboard, cli].flatMap(({ metafile }) => Object.keys(metafile.inputs));
const packages = new Set(inputs.flatMap((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []));
const licences = [...packages].sort().map((directory) => {
  const { name, version, license } = JSON.parse(readFileSync(`${directory}/package.json`, 'utf8'));
  const file = readdirSync(directory).find((entry) => /^licen[cs]e/i.test(entry));
  return `${name} ${version} (${license})\n\n${file ? readFileSync(`${directory}/${file}`, 'utf8') : ''}`;
});
writeFileSync('dist/cli/LICENSES.txt', licences.join(`\n${'-'.repeat(80)}\n`));
