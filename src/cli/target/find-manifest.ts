import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { isProcfile } from '../../manifest/formats/procfile-name.ts';
import { CliError } from '../errors.ts';

export const MANIFEST_NAMES: readonly string[] = ['jann.yaml', 'jann.yml'];
/** process-compose prefers these, but they are more often Docker's. */
const SHARED_WITH_DOCKER = ['compose.yml', 'compose.yaml'];
const NAMES = [
  ...MANIFEST_NAMES,
  'Procfile.dev',
  'Procfile',
  ...SHARED_WITH_DOCKER,
  'process-compose.yml',
  'process-compose.yaml',
  'supervisord.conf',
];

export function manifestsIn(directory: string): string[] {
  return NAMES.map((name) => join(directory, name)).filter((path) => !isDockers(path));
}

function isDockers(path: string): boolean {
  try {
    if (!SHARED_WITH_DOCKER.includes(basename(path)) || !existsSync(path)) return false;
    return !statSync(path).isFile() || !/^processes:/m.test(readFileSync(path, 'latin1'));
  } catch {
    return true;
  }
}

/** The nearest first. */
export function directoriesAbove(directory: string): string[] {
  const parent = dirname(directory);
  return parent === directory ? [] : [parent, ...directoriesAbove(parent)];
}

/** The paths to try for `-f`, in order. `given` may be a file or a directory; the default is the current directory. */
export async function manifestCandidates(given?: string): Promise<string[]> {
  if (given !== undefined) return existsSync(given) && statSync(given).isDirectory() ? manifestsIn(given) : [given];
  // A pipe is read only once, with the Procfile.
  if (!existsSync('.foreman') || statSync('.foreman').isFIFO()) return manifestsIn('.');
  return [...new Set([...MANIFEST_NAMES, ...(await procfileNamedByForeman()), ...manifestsIn('.')])];
}

/** The Procfile that `.foreman` points to, if it points to one. */
async function procfileNamedByForeman(): Promise<string[]> {
  const { procfileOf, withForemanDefaults } = await import('../../manifest/formats/foreman-options.ts');
  try {
    const defaults = withForemanDefaults({}, []);
    return (defaults.procfile ?? defaults.root) ? [procfileOf(defaults)] : [];
  } catch {
    // A broken `.foreman` must not keep a jann.yaml from loading. The error is reported later, if a Procfile is read.
    return [];
  }
}

/** Whether the file that was found for `-f` is a Procfile. One that `.foreman` names may be called anything. */
export function isProcfileFor(given: string | undefined, found: string): boolean {
  return isProcfile(found) || (given === undefined && !NAMES.includes(found));
}

export async function findManifest(given?: string): Promise<string> {
  const candidates = await manifestCandidates(given);
  const found = candidates.length === 1 ? given : candidates.find((path) => existsSync(path));
  if (found) return found;
  const above = given === undefined && directoriesAbove(process.cwd()).flatMap(manifestsIn).find(existsSync);
  const example = above ? ` (there is ${relative('.', above)})` : '';
  throw new CliError(
    `there is no jann.yaml, Procfile, process-compose.yaml or supervisord.conf in ${given ?? 'this directory'}; name one with -f FILE${example}, or run \`jann init\``,
  );
}
