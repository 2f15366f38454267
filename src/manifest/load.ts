import { resolve } from 'node:path';
import { OverBudgetError } from './env/budget.ts';
import { EnvFileStore, EnvFiles } from './env/env-files.ts';
import { parseForProcessCompose } from './env/godotenv.ts';
import { dotenvWarnings } from './env/outer-files.ts';
import { callerScope } from './env/scope.ts';
import { readSpec } from './formats/detect.ts';
import type { Manifest, PortOptions } from './manifest.ts';
import { checkOrder } from './resolve/check-order.ts';
import { NodeReader } from './resolve/node-reader.ts';
import { Pass } from './resolve/pass.ts';
import { assignPorts, NO_PORTS } from './resolve/ports.ts';
import { readTree } from './resolve/read-tree.ts';
import { SpecResolver } from './resolve/resolver.ts';
import { splitSetsInPools } from './resolve/split-sets.ts';
import { rootShape } from './schema/node.ts';
import { DISK, type Files, filesInMemory } from './source/files.ts';
import { ManifestError, type Problem } from './source/problem.ts';
import type { Spec } from './spec.ts';

export interface LoadOptions extends PortOptions {
  /** The caller's environment. */
  readonly env: Readonly<Record<string, string | undefined>>;
  /** False leaves alone the `.env` that nobody named, whatever the manifest says. */
  readonly dotenv?: boolean | undefined;
  /** Files to merge over the manifest, in order. */
  readonly overrides?: readonly string[] | undefined;
  /** False if the file was found by its usual name. Default: true. */
  readonly isNamed?: boolean;
  /** Whether the caller will cut the tree down to named members, and what they need. */
  readonly selectsMembers?: boolean | undefined;
  /** Default: the disk. */
  readonly files?: Files;
}

/** Reads and validates a manifest. Throws a `ManifestError` that lists all that is wrong with it. */
export async function loadManifest(file: string, options: LoadOptions): Promise<Manifest> {
  const path = resolve(file);
  const { env, files: given = DISK, dotenv = true, overrides = [], isNamed = true, selectsMembers } = options;
  const [problems, warnings]: [Problem[], Problem[]] = [[], []];
  const sources = new Set<string>();
  const files: Files = {
    ...given,
    read(source, name) {
      sources.add(source);
      return given.read(source, name);
    },
  };
  try {
    const spec = await readSpec(path, file, {
      env,
      files,
      dotenv,
      overrides,
      isNamed,
      selectsMembers,
      problems,
      warnings,
    });
    const manifest = await loadSpec(spec, path, options, { problems });
    return { ...manifest, warnings: [...warnings, ...manifest.warnings] };
  } catch (error) {
    const failure = error instanceof OverBudgetError ? new ManifestError([{ file, message: error.message }]) : error;
    if (failure instanceof ManifestError) failure.sources = [...sources];
    throw failure;
  }
}

/**
 * Loads `text` as if it were /jann.yaml, and touches neither the disk nor the network. By default the environment is
 * empty, and automatic ports count from 40000.
 */
export function loadManifestText(text: string, options: Partial<Omit<LoadOptions, 'files'>> = {}): Promise<Manifest> {
  const path = '/jann.yaml';
  const findPorts: PortOptions['findPorts'] = async (_, reserved) => Math.max(39_999, ...reserved) + 1;
  return loadManifest(path, { env: {}, findPorts, ...options, files: filesInMemory(new Map([[path, text]])) });
}

/** What the reader of a format has found already. */
interface ReadSoFar {
  readonly problems?: Problem[];
  readonly store?: EnvFileStore;
}

/** Validates a spec that was read from `path`, chooses its ports, and plans its tree. Throws a `ManifestError`. */
export async function loadSpec(
  spec: Spec,
  path: string,
  { env, findPorts, keptPorts, dotenv: mayReadDotenv = true, files = DISK }: LoadOptions,
  {
    problems = [],
    store = new EnvFileStore(files, spec.format === 'process-compose' ? parseForProcessCompose : undefined),
  }: ReadSoFar = {},
): Promise<Manifest> {
  const caller = callerScope(env);
  const bare = {
    spec,
    caller,
    files,
    envFiles: new EnvFiles(store),
    dotenv: undefined,
    mayReadDotenv,
    ports: NO_PORTS,
  };
  // The key decides which variables there are, so it sees only the caller's.
  const wantsDotenv = new NodeReader(bare, spec.root, problems).peek('dotenv', rootShape.dotenv, caller) ?? true;
  const dotenv = mayReadDotenv && wantsDotenv ? spec.dotenv : undefined;
  const values = new Map<string, string>();
  const inputs = { ...bare, dotenv, fromCommands: spec.root.value.envCommands === undefined ? undefined : values };
  // Any string may use any member's port, so a first pass finds the ports and a second one uses them.
  let pass = new Pass(inputs, { isSurvey: true });
  let tree = readTree(pass);
  if (pass.portRequests.length > 0 || pass.hasSkippedReplicas) {
    pass = new Pass({ ...inputs, ports: await assignPorts(pass.portRequests, { findPorts, keptPorts }, problems) });
    tree = readTree(pass);
  }
  const scheduleWarnings =
    tree && pass.hasSchedule
      ? await (await import('./resolve/check-schedules.ts')).checkSchedules(pass, tree.root)
      : [];
  const all = [...problems, ...pass.problems, ...(tree ? checkOrder(pass, tree.root) : [])];
  if (!tree || all.length > 0) throw new ManifestError(all);
  const root = splitSetsInPools(tree.root, spec.root.place.file);
  const warnings = dotenvWarnings(caller.with('ports', pass.inputs.ports.variables), { ...spec, dotenv }, store, files);
  for (const [file, scope] of pass.includedFiles) warnings.push(...dotenvWarnings(scope, file, store, files));
  store.mayBlock = false;
  warnings.push(...scheduleWarnings);
  const envCommands = tree.envCommands && { commands: tree.envCommands, env, values };
  const automaticPorts = pass.inputs.ports.automatic;
  return { ...tree, envCommands, path, spec, root, automaticPorts, warnings, resolver: new SpecResolver(pass) };
}
