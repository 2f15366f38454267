import { statSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { type EnvFile, expandEnvFile, parseEnvFile } from './env-file.ts';
import type { Manifest } from './manifest.ts';
import type { Origin } from './node-reader.ts';
import { parseYaml } from './parse-yaml.ts';
import { assignPorts, NO_PORTS, type PortFinder, type Ports } from './ports.ts';
import { ManifestError, type Problem, Source } from './problem.ts';
import { readSource } from './read-source.ts';
import { readTree } from './read-tree.ts';
import { callerScope, type Scope } from './scope.ts';
import { Walk } from './walk.ts';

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
  let pass = walkTree(origin, caller, NO_PORTS);
  const { portRequests } = pass.walk;
  if (portRequests.length > 0) pass = walkTree(origin, caller, await assignPorts(portRequests, findPorts, problems));

  if (problems.length + pass.walk.problems.length > 0 || !pass.tree) {
    throw new ManifestError([...problems, ...pass.walk.problems]);
  }
  return { path, ...pass.tree };
}

function walkTree(
  origin: Origin,
  caller: Scope,
  ports: Ports,
): { walk: Walk; tree: Omit<Manifest, 'path'> | undefined } {
  const walk = new Walk(origin, ports);
  const [scope, files] = caller.with('ports', ports.variables).extend('files');
  const dotEnv = join(origin.folder, '.env');
  // A folder of that name is usually a Python environment.
  if (statSync(dotEnv, { throwIfNoEntry: false })?.isDirectory() === false) {
    const envFile = origin.envFile(dotEnv);
    if (typeof envFile === 'string') walk.problems.push({ file: relative('.', dotEnv), message: envFile });
    else expandEnvFile(envFile, files, scope, walk.problems);
  }
  return { walk, tree: readTree(walk, { cwd: origin.folder, scope }) };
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
