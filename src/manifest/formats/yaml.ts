import { dirname, join } from 'node:path';
import { A_KIND } from '../schema/node.ts';
import { parseYaml } from '../source/parse-yaml.ts';
import { ManifestError } from '../source/problem.ts';
import { holdsMapping } from '../source/written.ts';
import type { Spec } from '../spec.ts';
import type { ReadOptions } from './reader.ts';

/**
 * Reads jann's own format from the absolute `path`, which messages call `name`.
 * Problems that leave a usable spec go to `problems`; others throw.
 */
export function readYamlSpec(path: string, name: string, { files, problems }: ReadOptions): Spec {
  const source = files.read(path, name);
  const root = parseYaml(source, problems);
  if (!holdsMapping(root)) {
    const { value } = root;
    const found = value === '' ? 'the file is empty' : Array.isArray(value) ? 'this is a list' : 'this is plain text';
    throw new ManifestError([...problems, source.problem(0, `a manifest is a mapping with ${A_KIND}, but ${found}`)]);
  }
  const directory = dirname(path);
  return {
    format: 'jann',
    directory,
    envFiles: [],
    dotenv: join(directory, '.env'),
    // `x-` keys only hold anchors, and those have been expanded.
    root: { ...root, value: Object.fromEntries(Object.entries(root.value).filter(([key]) => !key.startsWith('x-'))) },
    sources: [path],
    texts: { [name]: source.text },
  };
}
