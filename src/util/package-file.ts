import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** The absolute path of a file that ships with jann. It works from the sources, the library and the bundled CLI. */
export function packageFile(path: string): string {
  return join(dirname(createRequire(import.meta.url).resolve('jann/package.json')), path);
}
