import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { CliError } from './errors.ts';

const NAMES = ['jann.yaml', 'jann.yml'];

/** The files that `-f` may mean, best first. It may name a folder, and by default is the current one. */
export function manifestCandidates(given = '.'): string[] {
  return existsSync(given) && statSync(given).isDirectory() ? NAMES.map((name) => join(given, name)) : [given];
}

export function findManifest(given = '.'): string {
  const candidates = manifestCandidates(given);
  const found = candidates.length === 1 ? given : candidates.find((path) => existsSync(path));
  if (found) return found;
  throw new CliError(`there is no jann.yaml in ${given === '.' ? 'this folder' : given}; name a manifest with -f FILE`);
}
