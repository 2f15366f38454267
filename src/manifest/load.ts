import { statSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { type EnvFile, expandEnvFile, parseEnvFile } from './env/env-file.ts';
import { callerScope, type Scope } from './env/scope.ts';
import type { Manifest } from './manifest.ts';
import type { Origin } from './resolve/node-reader.ts';
import { assignPorts, NO_PORTS, type PortFinder, type Ports } from './resolve/ports.ts';
import { readTree } from './resolve/read-tree.ts';
import { Walk } from './resolve/walk.ts';
import { parseYaml } from './source/parse-yaml.ts';
import { ManifestError, type Problem, Source } from './source/problem.ts';
import { readSource } from './source/read-source.ts';

export interface LoadOptions {
  /** The caller's environment. */
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly findPorts: PortFinder;
}

/** Reads and validates a manifest. Throws a `ManifestError` that lists all that is wrong with it. */
export async function loadManifest(file: string, { env, findPorts }: LoadOptions): Promise<Manifest> {
  const path = resolve(file);
  const problems: Problem[] = [];
  const origin = {
    document: parseYaml(readSource(path, file), problems),
    folder: dirname(path),
    envFile: envFileReader(problems),
  };
  const caller = callerScope(env);
  const dotEnv = join(origin.folder, '.env');
  const rootScope = (walk: Walk): Scope => {
    const [scope, files] = caller.with('ports', walk.ports.variables).extend('files');
    if (isFile(dotEnv)) applyEnvFile(origin.envFile(dotEnv), dotEnv, files, scope, walk.problems);
    return scope;
  };
  return { path, ...(await validate(origin, rootScope, findPorts, problems)) };
}

/** Turns a document, from whatever kind of file, into a tree. `problems` are those found in getting this far. */
export async function validate(
  origin: Origin,
  rootScope: (walk: Walk) => Scope,
  findPorts: PortFinder,
  problems: Problem[],
): Promise<Omit<Manifest, 'path'>> {
  const walkWith = (ports: Ports): [Walk, Omit<Manifest, 'path'> | undefined] => {
    const walk = new Walk(origin, ports);
    return [walk, readTree(walk, { cwd: origin.folder, scope: rootScope(walk) })];
  };
  // Any string may use any member's port, so a first walk finds the ports and a second one uses them.
  let [walk, tree] = walkWith(NO_PORTS);
  if (walk.portRequests.length > 0) [walk, tree] = walkWith(await assignPorts(walk.portRequests, findPorts, problems));
  if (problems.length + walk.problems.length > 0 || !tree) throw new ManifestError([...problems, ...walk.problems]);
  return tree;
}

/** A folder named `.env` is usually a Python environment. */
export function isFile(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isDirectory() === false;
}

/** For an env file that no line of a manifest names, so that a failure to read it has no other place. */
export function applyEnvFile(
  read: EnvFile | string,
  path: string,
  into: Map<string, string>,
  scope: Scope,
  problems: Problem[],
): void {
  if (typeof read === 'string') problems.push({ file: relative('.', path), message: read });
  else expandEnvFile(read, into, scope, problems);
}

/** Reads each file once, however many nodes name it. */
export function envFileReader(problems: Problem[]): Origin['envFile'] {
  const read = (path: string): EnvFile | string => {
    const file = relative('.', path);
    try {
      return parseEnvFile(readSource(path, file), problems);
    } catch (error) {
      if (!(error instanceof ManifestError)) throw error;
      if (error.problems[0]?.line === undefined) return error.message;
      problems.push(...error.problems);
      return { source: new Source(file, ''), entries: [] };
    }
  };
  const cache = new Map<string, EnvFile | string>();
  return (path) => {
    const file = cache.get(path) ?? read(path);
    cache.set(path, file);
    return file;
  };
}
