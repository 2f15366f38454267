// Builds the library with its types into dist/lib, and the bundled CLI into dist/cli.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build, transform } from 'esbuild';

process.chdir(fileURLToPath(new URL('.', import.meta.url)));
const { optionalDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const common = { bundle: true, platform: 'node', target: 'node20', logLevel: 'warning', metafile: true };
const small = { minifyWhitespace: true, minifySyntax: true, legalComments: 'none' };

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.lib.json'], { stdio: 'inherit' });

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
const cli = await build({
  ...common,
  entryPoints: ['src/cli/boot/main.ts'],
  outdir: 'dist/cli',
  write: false,
  splitting: true,
  format: 'esm',
  external: Object.keys(optionalDependencies),
  plugins: [
    {
      name: 'dashboard',
      setup: (b) => b.onResolve({ filter: /ui\/show\.tsx$/ }, () => ({ path: './dashboard.mjs', external: true })),
    },
  ],
});
const buildId = createHash('sha256');
for (const { path, text } of cli.outputFiles) {
  const { code } = await transform(text, { ...small, format: 'cjs', define: { 'import.meta.url': '__filename' } });
  const chunk = `(function(module,require,__import,__filename){"use strict";${code.replaceAll(/\bimport\("/g, '__import("')}})`;
  writeFileSync(path, chunk);
  buildId.update(chunk);
}
const define = { BUILD_ID: JSON.stringify(buildId.digest('hex').slice(0, 16)) };
await build({ ...common, entryPoints: ['src/cli/boot/boot.ts'], outfile: 'dist/cli/boot.cjs', format: 'cjs', define });

// The licences of the packages that are bundled travel with them.
const inputs = [dashboard, cli].flatMap(({ metafile }) => Object.keys(metafile.inputs));
const packages = new Set(inputs.flatMap((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []));
const licences = [...packages].sort().map((directory) => {
  const { name, version, license } = JSON.parse(readFileSync(`${directory}/package.json`, 'utf8'));
  const file = readdirSync(directory).find((entry) => /^licen[cs]e/i.test(entry));
  return `${name} ${version} (${license})\n\n${file ? readFileSync(`${directory}/${file}`, 'utf8') : ''}`;
});
writeFileSync('dist/cli/LICENSES.txt', licences.join(`\n${'-'.repeat(80)}\n`));
