import { resolve } from 'node:path';
import { isProcfile } from '../../manifest/formats/procfile-name.ts';
import { type LoadOptions, loadManifest, loadSpec } from '../../manifest/load.ts';
import {
  allNodes,
  isTaskLike,
  type Manifest as Plan,
  type PortOptions,
  UNNAMED_ROOT,
} from '../../manifest/manifest.ts';
import { select } from '../../manifest/order/select.ts';
import { DISK, type Files } from '../../manifest/source/files.ts';
import { formatWarning, ManifestError, type Problem } from '../../manifest/source/problem.ts';
import { didYouMean } from '../../util/suggest.ts';
import type { Manifest, ManifestOptions } from './manifest.ts';

/** What lies behind a `Manifest`. */
export interface Loaded {
  readonly manifest: Manifest;
  /** Whether the tree is meant to end. */
  readonly isTask: boolean;
  /** Plans one run of what was read, on ports of its own. */
  plan(ports: PortOptions): Promise<Plan>;
}

/** Waiting for the writer of a pipe would block the caller's event loop. */
const FILES: Files = { ...DISK, read: DISK.readAtOnce };
/** Validating needs numbers, and only a run may hold real ports. */
const STAND_IN_PORTS: PortOptions = {
  async findPorts(count, reserved) {
    let first = 40_000;
    for (let port = first; port < first + count; port++) if (reserved.has(port)) first = port + 1;
    return first;
  },
};

export async function load(file: string, { names = [], env, overrides, dotenv }: ManifestOptions): Promise<Loaded> {
  // The program may change its directory or its variables before a run or a reload.
  const path = resolve(file);
  const paths = overrides?.map((override) => resolve(override as string));
  const options = {
    env: { ...process.env, ...env },
    overrides: paths,
    dotenv,
    files: FILES,
    selectsMembers: names.length > 0,
  };
  const reread = (ports: PortOptions): Promise<Plan> => selected(read(path, { ...options, ...ports }), names);
  const { spec, root, warnings } = await reread(STAND_IN_PORTS);
  const members = allNodes(root).flatMap(({ name }) => (name === UNNAMED_ROOT ? [] : [name]));
  return {
    manifest: Object.freeze({ path, members, warnings: warnings.map(formatWarning) }),
    isTask: isTaskLike(root),
    plan: async (ports) => ({ ...(await selected(loadSpec(spec, path, { ...options, ...ports }), names)), reread }),
  };
}

async function read(path: string, options: LoadOptions): Promise<Plan> {
  if (!isProcfile(path)) return loadManifest(path, options);
  if (options.overrides?.length) throw new ManifestError([{ file: path, message: 'a Procfile takes no overrides' }]);
  const warnings: Problem[] = [];
  const { loadProcfile } = await import('../../manifest/formats/load-procfile.ts');
  const plan = await loadProcfile(path, {}, options, warnings);
  return { ...plan, warnings: [...warnings, ...plan.warnings] };
}

/** The plan, cut down to any `names` and what they need. */
async function selected(loading: Promise<Plan>, names: readonly string[]): Promise<Plan> {
  const plan = await loading.catch((error: unknown) => Promise.reject(withPlaces(error)));
  const known = allNodes(plan.root).map(({ name }) => name);
  const problems = names
    .filter((name) => !known.includes(name))
    .map((name) => ({ file: plan.path, message: `there is no member "${name}"${didYouMean(name, known)}` }));
  if (problems.length > 0) throw withPlaces(new ManifestError(problems));
  return names.length === 0 ? plan : { ...plan, root: select(plan.root, new Set(names)) ?? plan.root };
}

/** The CLI prints each problem with its place. A program may print only the message, so the places go there. */
function withPlaces(error: unknown): unknown {
  if (!(error instanceof ManifestError)) return error;
  const message = error.problems.map(formatWarning).join('\n');
  return Object.assign(error, { message, stack: error.stack?.replace(error.message, () => message) });
}
