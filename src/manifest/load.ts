import { statSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { type EnvFile, expandEnvFile, parseEnvFile } from './env-file.ts';
import type { Manifest } from './manifest.ts';
import type { Origin } from './node-reader.ts';
import { parseYaml } from './parse-yaml.ts';
import { assignPorts, NO_PORTS, type PortFinder, type Ports } from './ports.ts';
import { ManifestError, type Problem, Source } from './problem.ts';
import { readSource } from './read-source.ts';
import { callerScope, type Scope } from './scope.ts';
import { TreeReader } from './tree-reader.ts';

export interface LoadOptions {
  /** The caller's environment. */
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly findPorts: PortFinder;
}

/** Reads and validates a manifest. Throws a `ManifestError` that lists all that is wrong with it. */
export async function loadManifest(file: string, { env, findPorts }: LoadOptions): Promise<Manifest> {
  const path = resolve(file);
  const folder = dirname(path);
  const problems: Problem[] = [];
  const origin = { document: parseYaml(readSource(path, file), problems), folder, envFile: envFileReader(problems) };
  const caller = callerScope(env);

  // Any string may use any member's port, so a first walk finds the ports and a second one uses them.
  let walk = walkTree(origin, caller, NO_PORTS);
  const { portRequests } = walk.reader;
  if (portRequests.length > 0) walk = walkTree(origin, caller, await assignPorts(portRequests, findPorts, problems));

  if (problems.length + walk.reader.problems.length > 0 || !walk.tree) {
    throw new ManifestError([...problems, ...walk.reader.problems]);
  }
  return { path, ...walk.tree };
}

function walkTree(
  origin: Origin,
  caller: Scope,
  ports: Ports,
): { reader: TreeReader; tree: Omit<Manifest, 'path'> | undefined } {
  const reader = new TreeReader(origin, ports);
  const [scope, files] = caller.with('ports', ports.variables).extend('files');
  const dotEnv = join(origin.folder, '.env');
  // A folder of that name is usually a Python environment.
  if (statSync(dotEnv, { throwIfNoEntry: false })?.isDirectory() === false) {
    const envFile = origin.envFile(dotEnv);
    if (typeof envFile === 'string') reader.problems.push({ file: relative('.', dotEnv), message: envFile });
    else expandEnvFile(envFile, files, scope, reader.problems);
  }
  return { reader, tree: reader.read({ cwd: origin.folder, scope }) };
}

/** Reads each file once, however many nodes name it. */
function envFileReader(problems: Problem[]): Origin['envFile'] {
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
  return (path) => cache.get(path) ?? (cache.set(path, read(path)).get(path) as EnvFile | string);
}
