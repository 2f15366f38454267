import { isAbsolute, join, relative } from 'node:path';
import type { Watch } from '../schema/watch.ts';
import type { NodeReader } from './node-reader.ts';

/** `watch` with the directory that its paths start from. An override in another directory may have given `ignore`. */
export function anchoredWatch(watch: Omit<Watch, 'directory'>, reader: NodeReader): Watch {
  const directory = reader.directoryOf('watch', 'paths');
  const way = relative(directory, reader.directoryOf('watch', 'ignore'));
  if (way === '') return { ...watch, directory };
  // The patterns of `ignore` come first, and then those that `paths` has with a `!`.
  const count = reader.countOf('watch', 'ignore');
  const isAnchored = (pattern: string): boolean => /\/./.test(pattern) && !pattern.startsWith('**/');
  const ignore = watch.ignore.map((pattern, index) => {
    if (index >= count || !isAnchored(pattern) || isAbsolute(pattern)) return pattern;
    return `./${relative(directory, join(directory, way, pattern))}`;
  });
  return { ...watch, ignore, directory };
}
