import { dirname, resolve } from 'node:path';
import { didYouMean } from '../../util/suggest.ts';
import { EnvFileStore, EnvFiles } from '../env/env-files.ts';
import { dotenvWarnings, type OuterFiles, withOuterFiles } from '../env/outer-files.ts';
import { callerScope, type Scope } from '../env/scope.ts';
import { type LoadOptions, loadSpec } from '../load.ts';
import type { Manifest } from '../manifest.ts';
import { DISK } from '../source/files.ts';
import { ManifestError, type Problem, type Source } from '../source/problem.ts';
import type { Mapping } from '../source/written.ts';
import type { NodeSpec, Spec } from '../spec.ts';
import type { ForemanOptions } from './foreman-options.ts';
import { type Entry, parseProcfile } from './procfile.ts';
import { listAt, mappingAt } from './spec-builder.ts';

export const RELEASE = 'release';
const DEFAULT_PORT = 5000;
export const PORTS_PER_ENTRY = 100;
export const DEFAULT_TIMEOUT_MS = 5000;

export interface ProcfileOptions extends ForemanOptions {
  /** Run only these entries. */
  readonly names?: readonly string[] | undefined;
}

/** What foreman would run. */
export interface ProcfileRun {
  readonly source: Source;
  readonly entries: readonly Entry[];
  /** How many of each entry. */
  readonly counts: readonly number[];
  /** The port of the first entry. */
  readonly base: number;
  /** An absolute path. */
  readonly directory: string;
  readonly outerFiles: OuterFiles;
  readonly store: EnvFileStore;
  /** The caller's variables, with those of the env files over them. */
  readonly scope: Scope;
}

/** Reads a Procfile as foreman would, into the same kind of spec that a YAML manifest gives. */
export async function loadProcfile(
  file: string,
  options: ProcfileOptions,
  load: LoadOptions,
  warnings: Problem[],
): Promise<Manifest> {
  const path = resolve(file);
  const { source, entries, base, directory, outerFiles, store } = readProcfileRun(file, options, load, warnings);
  const root = treeOf(file, entries, base, options);
  const spec: Spec = { ...outerFiles, directory, root, sources: [path], texts: { [file]: source.text } };
  return loadSpec(spec, path, load, { store });
}

export function readProcfileRun(
  file: string,
  options: ProcfileOptions,
  load: EnvOptions,
  warnings: Problem[],
): ProcfileRun {
  const path = resolve(file);
  const { files = DISK } = load;
  const source = files.read(path, file);
  const entries = parseProcfile(source, warnings);
  const store = new EnvFileStore(files);
  const outerFiles = envFilesOf(file, options, load);
  const scope = scopeWith(outerFiles, store, load.env);
  const refuse = (message: string): never => {
    throw new ManifestError([{ file, message }]);
  };
  const names = entries.map(({ name }) => name);
  for (const name of [...(options.names ?? []), ...(options.formation?.keys() ?? [])]) {
    if (name !== 'all' && !names.includes(name))
      refuse(`there is no entry "${name}" in ${file}${didYouMean(name, names)}`);
  }
  const counts = names.map((name) => countOf(name, options));
  if (counts.every((count) => count === 0)) refuse('the formation leaves nothing to run');
  const base = String(options.port ?? (scope.get('PORT') || DEFAULT_PORT));
  if (!/^\d{1,5}$/.test(base)) refuse('the variable PORT is not a port number, and is the base for all ports');
  const directory = resolve(options.root ?? dirname(path));
  return { source, entries, counts, base: Number(base), directory, outerFiles, store, scope };
}

/** The caller's variables, with those of the env files over them. */
export function foremanScope(procfile: string, options: ForemanOptions, load: EnvOptions, warnings: Problem[]): Scope {
  const { env, files = DISK } = load;
  const [outerFiles, store] = [envFilesOf(procfile, options, load), new EnvFileStore(files)];
  const scope = scopeWith(outerFiles, store, env);
  warnings.push(...dotenvWarnings(callerScope(env), outerFiles, store, files));
  return scope;
}

type EnvOptions = Omit<LoadOptions, 'findPorts'>;

/** The env files that were given, or else the usual `.env`. */
function envFilesOf(procfile: string, { env, root }: ForemanOptions, { dotenv, files = DISK }: EnvOptions): OuterFiles {
  const given = { format: 'procfile', envFiles: env?.map((path) => resolve(path)) ?? [] } as const;
  if (env || dotenv === false) return given;
  const usual = (root === undefined ? ['.', dirname(procfile)] : [root]).map((directory) => resolve(directory, '.env'));
  return { ...given, dotenv: usual.find(files.isFile) ?? usual[0] };
}

function scopeWith(outerFiles: OuterFiles, store: EnvFileStore, env: LoadOptions['env']): Scope {
  const problems: Problem[] = [];
  const scope = withOuterFiles(callerScope(env), outerFiles, new EnvFiles(store), problems);
  if (problems.length > 0) throw new ManifestError(problems);
  return scope;
}

function countOf(name: string, { formation, names }: ProcfileOptions): number {
  const asked = formation?.get(name);
  const inFormation = asked ?? (formation ? (formation.get('all') ?? 0) : 1);
  const ifNamed = names?.includes(name) || names?.includes('all') ? asked || 1 : 0;
  const count = names?.length ? ifNamed : inFormation;
  return name === RELEASE ? Math.min(count, 1) : count;
}

function treeOf(file: string, entries: readonly Entry[], base: number, options: ProcfileOptions): NodeSpec {
  const nodes = entries.map(({ name, command, offset }, index): NodeSpec => {
    const value: Mapping = {
      name,
      [name === RELEASE ? 'task' : 'run']: command,
      replicas: String(countOf(name, options)),
      port: String(base + index * PORTS_PER_ENTRY),
      env: { PS: `${name}.\${JANN_REPLICA}` },
      stop: { signal: 'SIGTERM', timeout: `${options.timeout ?? DEFAULT_TIMEOUT_MS}ms` },
    };
    return { value, place: { file, offset } };
  });
  const place = { file, offset: 0 };
  const group = (kind: string, members: readonly NodeSpec[], name?: string): NodeSpec =>
    mappingAt(place, { name, [kind]: listAt(place, members) });
  const release = nodes.filter(({ value }) => value.name === RELEASE && value.replicas !== '0');
  // An entry with a count of 0 is kept, so that `jann scale` can start it.
  const services = nodes.filter(({ value }) => value.name !== RELEASE);
  if (release.length === 0) return group('parallel', services);
  if (entries.every(({ name }) => name === RELEASE || countOf(name, options) === 0)) return group('ordered', release);
  // No entry can have a colon in its name, so this one is free.
  return group('ordered', [...release, group('parallel', services, 'after:release')]);
}
