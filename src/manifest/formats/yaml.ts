import { dirname, join } from 'node:path';
import { parseYaml } from '../source/parse-yaml.ts';
import type { Spec } from '../spec.ts';
import type { ReadOptions } from './reader.ts';
import { rootOf, usualOverridesOf } from './yaml-file.ts';

/**
 * Reads jann's own format from the absolute `path`, which messages call `name`, with what it includes and its overrides.
 * Problems that leave a usable spec go to `problems`; others throw.
 */
export async function readYamlSpec(path: string, name: string, options: ReadOptions): Promise<Spec> {
  const { files, problems, overrides } = options;
  const source = files.read(path, name);
  const tally = { values: 0 };
  const root = rootOf(parseYaml(source, problems, tally), source, problems);
  const directory = dirname(path);
  const usual = overrides.length > 0 ? [] : usualOverridesOf({ path, name }).map((file) => file.path);
  const spec: Spec = {
    format: 'jann',
    directory,
    envFiles: [],
    dotenv: join(directory, '.env'),
    root,
    sources: [path, ...usual],
    texts: { [name]: source.text },
  };
  const isOverridden = overrides.length > 0 || usual.some((file) => files.stamp(file).kind !== 'missing');
  if (!isOverridden && root.value.include === undefined) return spec;
  const { mergeFiles } = await import('./merge/merge-files.ts');
  return { ...spec, ...mergeFiles({ path, name }, { source, root, tally }, options) };
}
