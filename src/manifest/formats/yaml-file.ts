import { basename, dirname, join } from 'node:path';
import { A_KIND } from '../schema/node.ts';
import { ManifestError, type Problem, type Source } from '../source/problem.ts';
import { holdsMapping, type Written } from '../source/written.ts';
import type { NodeSpec } from '../spec.ts';

/** A file by its absolute path, and by the name that messages give it. */
export interface NamedFile {
  readonly path: string;
  readonly name: string;
}

/** The root node of a parsed file. Throws a `ManifestError`, with `problems` in it, if that is no mapping. */
export function rootOf(document: Written, source: Source, problems: readonly Problem[]): NodeSpec {
  if (!holdsMapping(document)) {
    const { value } = document;
    const found = value === '' ? 'the file is empty' : Array.isArray(value) ? 'this is a list' : 'this is plain text';
    throw new ManifestError([...problems, source.problem(0, `a manifest is a mapping with ${A_KIND}, but ${found}`)]);
  }
  // `x-` keys only hold anchors, and those have been expanded.
  const keys = Object.entries(document.value).filter(([key]) => !key.startsWith('x-'));
  return { ...document, value: Object.fromEntries(keys) };
}

export function hasUsualName(path: string): boolean {
  return /^jann\.ya?ml$/.test(basename(path));
}

/** Where a manifest's own override may be, in order of preference. Only a jann.yaml has one. */
export function usualOverridesOf({ path, name }: NamedFile): NamedFile[] {
  const names = hasUsualName(path) ? ['jann.override.yaml', 'jann.override.yml'] : [];
  return names.map((file) => ({ path: join(dirname(path), file), name: join(dirname(name), file) }));
}
