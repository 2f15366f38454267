import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type * as z from 'zod/mini';
import { parseFormation } from '../../util/parse.ts';
import { didYouMean } from '../../util/suggest.ts';
import { explainIssues } from '../schema/issues.ts';
import { duration, flag, integer, mapping, optional, parsed, text } from '../schema/parts.ts';
import { DISK, type Files } from '../source/files.ts';
import { parseYaml } from '../source/parse-yaml.ts';
import { ManifestError, MOST_WARNINGS, type Problem } from '../source/problem.ts';
import { isMapping, placeAt } from '../source/written.ts';

const shape = {
  procfile: optional(text, 'The Procfile.'),
  root: optional(text, 'The directory that commands run in.'),
  env: optional(
    parsed(text, (list) => list.split(',').map((path) => path.trim())),
    'Env files, with commas between.',
  ),
  formation: optional(parsed(text, parseFormation), 'How many of each entry to run.'),
  port: optional(integer(1, 65535, 'a port'), 'The base port.'),
  timeout: optional(duration, 'How long until SIGKILL.'),
  color: optional(flag, 'Colour even when the output is not a terminal.'),
  timestamp: optional(flag, 'Begin each line with the time.'),
};

/** foreman's flags, as they are named in `.foreman`. */
export type ForemanOptions = z.output<z.ZodMiniObject<typeof shape>>;

const DEFAULTS_FILE = '.foreman';
/** Keys for `foreman export`. They get no warning, since foreman may read the same file. */
const EXPORT_KEYS = ['app', 'log', 'run', 'template', 'user'];

/** `given`, over the defaults in the current directory's `.foreman`. */
export function withForemanDefaults(given: ForemanOptions, warnings: Problem[], files: Files = DISK): ForemanOptions {
  if (!existsSync(DEFAULTS_FILE)) return given;
  const problems: Problem[] = [];
  const source = files.read(DEFAULTS_FILE, DEFAULTS_FILE);
  const document = parseYaml(source, problems);
  const root = document.value;
  if (root === '') return given;
  if (!isMapping(root)) throw new ManifestError([source.problem(0, 'expected lines such as "port: 3000"')]);

  // Ruby writes a key as a symbol, with a colon before it.
  const writtenAs = new Map(Object.keys(root).map((key) => [key.replace(/^:/, ''), key]));
  for (const [key, written] of writtenAs) {
    if (Object.hasOwn(shape, key) || EXPORT_KEYS.includes(key)) continue;
    if (warnings.length >= MOST_WARNINGS) break;
    const hint = key === 'concurrency' ? ' (did you mean "formation"?)' : didYouMean(key, Object.keys(shape));
    warnings.push(
      source.problem(placeAt(document, [written]).keyOffset ?? 0, `the unknown key "${key}" is skipped${hint}`),
    );
  }
  const known = [...writtenAs]
    .filter(([key]) => Object.hasOwn(shape, key))
    .map(([key, written]) => [key, root[written]]);
  const { data, error } = mapping(shape).safeParse(Object.fromEntries(known), { reportInput: true });
  for (const { path, message } of explainIssues(error?.issues ?? [])) {
    problems.push(source.problem(placeAt(document, [writtenAs.get(String(path[0])) ?? '']).offset, message));
  }
  if (problems.length > 0) throw new ManifestError(problems);
  return { ...data, ...Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)) };
}

export function procfileOf({ procfile, root }: ForemanOptions): string {
  const usual = join(root ?? '.', 'Procfile');
  return procfile ?? [usual, `${usual}.dev`].find((path) => existsSync(path)) ?? usual;
}
