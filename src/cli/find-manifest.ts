import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { CliError } from './errors.ts';

const NAMES = ['jann.yaml', 'jann.yml'];

/** The manifest that `-f` names, which may be a folder, or else the one in the current folder. */
export function findManifest(given = '.'): string {
  if (!existsSync(given) || !statSync(given).isDirectory()) return given;
  const found = NAMES.map((name) => join(given, name)).find((path) => existsSync(path));
  if (found) return found;
  throw new CliError(`there is no jann.yaml in ${given === '.' ? 'this folder' : given}; name a manifest with -f FILE`);
}
