import { dirname, join, resolve } from 'node:path';
import { didYouMean } from '../../util/suggest.ts';
import { callerScope, type Scope } from '../env/scope.ts';
import { applyEnvFile, envFileReader, isFile, type LoadOptions, validate } from '../load.ts';
import type { Manifest } from '../manifest.ts';
import { Document, type Mapping, type Value } from '../source/document.ts';
import { ManifestError, type Problem } from '../source/problem.ts';
import { readSource } from '../source/read-source.ts';
import type { ForemanOptions } from './foreman-options.ts';
import { type Entry, parseProcfile } from './procfile.ts';

export const RELEASE = 'release';
export const DEFAULT_PORT = 5000;
export const PORTS_PER_ENTRY = 100;
const DEFAULT_TIMEOUT_MS = 5000;

export interface ProcfileOptions extends ForemanOptions {
  /** Run only these entries. */
  readonly names?: readonly string[] | undefined;
}

/** Reads a Procfile as foreman would, into the data that a YAML manifest gives. */
export async function loadProcfile(
  file: string,
  options: ProcfileOptions,
  { env, findPorts }: LoadOptions,
  warnings: Problem[],
): Promise<Manifest> {
  const path = resolve(file);
  const source = readSource(path, file);
  const entries = parseProcfile(source, warnings);
  const scope = foremanScope(file, options, env);
  const refuse = (message: string): never => {
    throw new ManifestError([{ file, message }]);
  };
  const names = entries.map(({ name }) => name);
  for (const name of [...(options.names ?? []), ...(options.formation?.keys() ?? [])]) {
    if (name !== 'all' && !names.includes(name))
      refuse(`there is no entry "${name}" in ${file}${didYouMean(name, names)}`);
  }
  if (entries.every(({ name }) => countOf(name, options) === 0)) refuse('the formation leaves nothing to run');
  const base = String(options.port ?? (scope.get('PORT') || DEFAULT_PORT));
  if (!/^\d{1,5}$/.test(base)) refuse('the variable PORT is not a port number, and is the base for all ports');

  const document = new Document(source);
  document.root = treeOf(document, entries, Number(base), options);
  const origin = {
    document,
    folder: resolve(options.root ?? dirname(path)),
    envFile: envFileReader([]),
    procfile: true,
  };
  return { path, ...(await validate(origin, () => scope, findPorts, [])) };
}

/** The caller's variables, with those of the env files over them. */
export function foremanScope(procfile: string, { env: files, root }: ForemanOptions, env: LoadOptions['env']): Scope {
  const problems: Problem[] = [];
  const read = envFileReader(problems);
  const usual = (root === undefined ? ['.', dirname(procfile)] : [root]).map((folder) => join(folder, '.env'));
  const [scope, variables] = callerScope(env).extend('caller');
  for (const path of files ?? usual.filter(isFile).slice(0, 1))
    applyEnvFile(read(resolve(path)), path, variables, scope, problems);
  if (problems.length > 0) throw new ManifestError(problems);
  return scope;
}

function countOf(name: string, { formation, names }: ProcfileOptions): number {
  const asked = formation?.get(name);
  if (name === RELEASE) return Math.min(asked ?? 1, 1);
  if (names?.length) return names.includes(name) ? asked || 1 : 0;
  return asked ?? (formation ? (formation.get('all') ?? 0) : 1);
}

function treeOf(document: Document, entries: readonly Entry[], base: number, options: ProcfileOptions): Mapping {
  const nodes = entries.map(({ name, command, offset }, index) => {
    const node: Mapping = {
      name,
      [name === RELEASE ? 'task' : 'run']: command,
      replicas: String(countOf(name, options)),
      port: String(base + index * PORTS_PER_ENTRY),
      env: { PS: `${name}.\${JANN_REPLICA}` },
      stop: { signal: 'SIGTERM', timeout: `${options.timeout ?? DEFAULT_TIMEOUT_MS}ms` },
    };
    document.setStart(node, offset);
    return node;
  });
  const release = nodes.filter(({ name, replicas }) => name === RELEASE && replicas !== '0');
  // An entry with a count of 0 is kept, so that `jann scale` can start it.
  const services: Value[] = nodes.filter(({ name }) => name !== RELEASE);
  if (release.length === 0) return { parallel: services };
  if (entries.every(({ name }) => name === RELEASE || countOf(name, options) === 0)) return { ordered: release };
  // No entry can have a colon in its name.
  return { ordered: [...release, { name: 'after:release', parallel: services }] };
}
