import { relative, resolve } from 'node:path';
import type { Watch } from '../schema/watch.ts';
import type { NodeReader } from './node-reader.ts';

/** `watch` with the directory that its paths start from. An override in another directory may have given `ignore`. */
export function anchoredWatch(watch: Omit<Watch, 'directory'>, reader: NodeReader): Watch {
  const directory = reader.directoryOf('watch', 'paths');
  const other = reader.directoryOf('watch', 'ignore');
  if (other === directory) return { ...watch, directory };
  // The patterns of `ignore` come first, and then those that `paths` has with a `!`.
  const count = reader.countOf('watch', 'ignore');
  const isAnchored = (pattern: string): boolean => /\/./.test(pattern) && !pattern.startsWith('**/');
  const ignore = watch.ignore.map((pattern, index) =>
    index < count && isAnchored(pattern) ? `./${relative(directory, resolve(other, pattern))}` : pattern,
  );
  return { ...watch, ignore, directory };
}
