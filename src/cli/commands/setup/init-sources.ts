import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { starterFromProcfile } from '../../../manifest/convert/from-procfile.ts';
import { pathFrom, relocate } from '../../../manifest/convert/relocate.ts';
import { formatManifest } from '../../../manifest/convert/write-yaml.ts';
import { readSpec } from '../../../manifest/formats/detect.ts';
import { withForemanDefaults } from '../../../manifest/formats/foreman-options.ts';
import { readProcfileRun } from '../../../manifest/formats/load-procfile.ts';
import { starterFromScripts } from '../../../manifest/formats/package-scripts.ts';
import { EXAMPLE_STARTER, formatStarter } from '../../../manifest/formats/starter.ts';
import { DISK } from '../../../manifest/source/files.ts';
import { formatWarning, ManifestError, type Problem } from '../../../manifest/source/problem.ts';
import { readSource } from '../../../manifest/source/read-source.ts';
import { toError } from '../../../util/errors.ts';
import { formatNames } from '../../../util/names.ts';
import { CliError } from '../../errors.ts';
import { isProcfileFor, manifestCandidates } from '../../target/find-manifest.ts';

/** A manifest for the current directory. */
export interface Conversion {
  /** The file that it was made from. */
  readonly from?: string;
  readonly lines: readonly string[];
  /** What did not carry over. */
  readonly notes: readonly string[];
}

const LOCK_FILES = { 'pnpm-lock.yaml': 'pnpm', 'yarn.lock': 'yarn', 'bun.lock': 'bun', 'bun.lockb': 'bun' };
const STOP_DEFAULTS = 'unless `stop` says otherwise, a member now gets the signal that jann got, and SIGKILL after 10s';

/** Converts the file that `jann up` would run, or else package.json. `given` may be a file or a directory. */
export async function convert(given: string | undefined): Promise<Conversion> {
  const isDirectory = given === undefined || (existsSync(given) && statSync(given).isDirectory());
  const candidates = [...(await manifestCandidates(given)), join(given ?? '.', 'package.json')];
  const file = isDirectory ? candidates.find((path) => existsSync(path)) : given;
  if (file !== undefined && basename(file) !== 'package.json')
    return isProcfileFor(given, file) ? fromProcfile(file) : fromOtherTool(file, !isDirectory);
  const conversion = file === undefined ? undefined : fromPackage(file);
  if (conversion) return conversion;
  if (given !== undefined) throw new CliError(`there is nothing to convert in ${given}`);
  return { lines: formatStarter(EXAMPLE_STARTER), notes: [] };
}

function fromProcfile(file: string): Conversion {
  const [warnings, notes]: [Problem[], string[]] = [[], []];
  const options = withForemanDefaults({ procfile: file }, warnings);
  const run = readProcfileRun(file, options, { env: process.env }, warnings);
  const lines = formatStarter(starterFromProcfile(run, options, notes));
  return { from: file, lines, notes: [...warnings.map(formatWarning), ...notes] };
}

async function fromOtherTool(file: string, isNamed: boolean): Promise<Conversion> {
  const [problems, warnings]: [Problem[], Problem[]] = [[], []];
  const options = { env: process.env, files: DISK, dotenv: true, overrides: [], isNamed, problems, warnings };
  const spec = await readSpec(resolve(file), file, { ...options, forConversion: true });
  if (spec.format === 'jann')
    throw new CliError(`${file} is no Procfile, process-compose or supervisord file; a manifest needs no converting`);
  if (problems.length > 0) throw new ManifestError(problems);
  const notes = warnings.map(formatWarning);
  if (spec.format === 'process-compose') notes.push(STOP_DEFAULTS);
  if (Object.values(spec.texts).some((text) => /^[ \t]*[#;]/m.test(text))) notes.push('comments are not carried over');
  const root = relocate(spec, process.cwd(), (note) => notes.push(note));
  return { from: file, lines: formatManifest(root), notes };
}

function fromPackage(file: string): Conversion | undefined {
  const { text } = readSource(file);
  let scripts: unknown;
  try {
    scripts = JSON.parse(text)?.scripts;
  } catch (error) {
    throw new CliError(`${file} is not valid JSON: ${toError(error).message.split('\n')[0]}`);
  }
  const runner = Object.entries(LOCK_FILES).find(([lock]) => existsSync(join(dirname(file), lock)))?.[1] ?? 'npm';
  const starter = starterFromScripts(
    new Map(Object.entries(scripts ?? {}).map(([name, line]) => [name, String(line)])),
    runner,
  );
  if (starter.services.length === 0) return undefined;
  const cwd = pathFrom('.', dirname(file));
  const leftOut = starter.fromPackage?.leftOut ?? [];
  return {
    from: file,
    lines: formatStarter({ ...starter, keys: cwd === '.' ? {} : { cwd } }),
    notes: leftOut.length > 0 ? [`these scripts got no member of their own: ${formatNames(leftOut)}`] : [],
  };
}
