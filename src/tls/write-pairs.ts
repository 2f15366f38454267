import { existsSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toError } from '../util/errors.ts';
import { makeDirectories } from '../util/private-files.ts';
import type { Pair } from './issue.ts';
import { CertificateError } from './pem.ts';

/** Writes NAME.crt and NAME.key for each pair, and returns the paths. Unless `replace`, none may exist. */
export function writePairs(directory: string, pairs: Readonly<Record<string, Pair>>, replace: boolean): string[] {
  const files = Object.entries(pairs).flatMap(([name, { cert, key }]) => [
    { path: join(directory, `${name}.crt`), text: cert, mode: 0o644 },
    { path: join(directory, `${name}.key`), text: key, mode: 0o600 },
  ]);
  const existing = files.filter(({ path }) => existsSync(path)).map(({ path }) => path);
  if (existing.length > 0 && !replace)
    throw new CertificateError(`will not replace ${existing.join(', ')} without --force`);

  // Replacements are all written under temporary names first. A failure then leaves the old files intact, and a new key
  // never inherits an old file's mode.
  const temporary = (path: string): string => (replace ? `${path}.${process.pid}.new` : path);
  const written: string[] = [];
  try {
    makeDirectories(directory);
    for (const { path, text, mode } of files) {
      writeFileSync(temporary(path), text, { mode, flag: 'wx' });
      written.push(temporary(path));
    }
  } catch (error) {
    for (const path of written) rmSync(path);
    throw new CertificateError(`cannot write to ${directory}: ${toError(error).message}`);
  }
  for (const { path } of files) renameSync(temporary(path), path);
  return files.map(({ path }) => path);
}
