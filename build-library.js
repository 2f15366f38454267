// Builds the library into dist/lib: bundled modules, and a file of types for each source file.
import { execFileSync } from 'node:child_process';
import { build } from 'esbuild';

/** Resolves with esbuild's result. The packages in `optional` stay outside the bundle. */
export function buildLibrary(common, optional) {
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.lib.json'], { stdio: 'inherit' });
  return build({
    ...common,
    entryPoints: ['src/index.ts', 'src/testing/index.ts'],
    outdir: 'dist/lib',
    chunkNames: 'chunks/[name]-[hash]',
    splitting: true,
    format: 'esm',
    // Bundled CommonJS packages call `require`. This one still works once a user has bundled the library again.
    banner: { js: "const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);" },
    plugins: [requiredAtRunTime(optional)],
  });
}

/**
 * Turns an import of one of `packages` into a call that a user's bundler does not follow. They may be missing, and some
 * hold native code or files of their own, so they have to be loaded from node_modules when they are first needed.
 */
function requiredAtRunTime(packages) {
  const namespace = 'optional';
  const filter = new RegExp(`^(${packages.join('|')})(/|$)`);
  return {
    name: 'required-at-run-time',
    setup(b) {
      b.onResolve({ filter }, (from) =>
        from.namespace === namespace ? { path: from.path, external: true } : { path: from.path, namespace },
      );
      b.onLoad({ filter, namespace }, ({ path }) => ({
        contents: `module.exports = require(${JSON.stringify(path)});`,
      }));
    },
  };
}
