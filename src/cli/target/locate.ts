import { existsSync, realpathSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { findInstances, type Instance } from '../../control/instances.ts';
import { prefixesOf, shellDirectory } from '../../control/manifest-paths.ts';
import { CliError } from '../errors.ts';
import { directoriesAbove, manifestCandidates, manifestsIn } from './find-manifest.ts';

/** A file or a directory in which a tree was looked for. */
export interface Place {
  /** The prefixes of socket and record names, for each path that a manifest may have there. */
  readonly prefixes: readonly string[];
  readonly instances: readonly Instance[];
  /** The manifest that is running, or else the first that exists. */
  readonly manifest: string | undefined;
}

/** What `-f` names, or the current directory. */
export async function placeOf(file: string | undefined): Promise<Place> {
  // What is missing may have been a directory: a release that was removed, or a link that leads nowhere now.
  const formerly = file !== undefined && !existsSync(file) ? manifestsIn(file) : [];
  return lookAt([...(await manifestCandidates(file)), ...formerly]);
}

/** The path that the current directory had, if it has been removed. */
export function removedDirectory(): string | undefined {
  try {
    // `process.cwd` would not tell, since the CLI makes it work in such a directory.
    realpathSync.native('.');
    return undefined;
  } catch {
    if (isAbsolute(process.env.PWD ?? '')) return process.env.PWD;
    throw new CliError('the current directory has been removed; name the manifest with --file');
  }
}

/** The nearest directory above the current one that has a manifest, or a tree that was started from one, and `fits`. */
export async function placeAbove(fits = (_: Place) => true): Promise<Place | undefined> {
  const shell = shellDirectory();
  const routes = [directoriesAbove(process.cwd()), shell ? directoriesAbove(shell) : []];
  for (let level = 0; routes.some(({ length }) => level < length); level++) {
    const [real, typed] = routes.map((directories) => directories[level]);
    const place = await lookAt([real, typed].flatMap((directory) => (directory ? manifestsIn(directory) : [])));
    if (place.manifest && fits(place)) return place;
  }
  return undefined;
}

async function lookAt(candidates: readonly string[]): Promise<Place> {
  const prefixes = new Map(candidates.flatMap((path) => prefixesOf(path).map((prefix) => [prefix, path] as const)));
  const instances = await findInstances([...prefixes.keys()]);
  const running = instances[0] && prefixes.get(instances[0].prefix);
  const manifest = running ?? candidates.find((path) => existsSync(path));
  return { prefixes: [...prefixes.keys()], instances, manifest };
}
