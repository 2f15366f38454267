// A named import would clash with the `createRequire` in the banner that many ESM bundles have.
import nodeModule from 'node:module';
import { dirname, join } from 'node:path';

/** The absolute path of a file that ships with jann. It works from the sources, the library and the bundled CLI. */
export function packageFile(path: string): string {
  return join(dirname(nodeModule.createRequire(import.meta.url).resolve('jann/package.json')), path);
}
