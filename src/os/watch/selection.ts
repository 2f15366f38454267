import { relative, sep } from 'node:path';
import { isWithin } from '../../util/links.ts';
import type { WatchSpec } from '../host.ts';
import { advance, behind, completes, isMatch, type Position, parseGlobs } from './glob.ts';

const SKIPPED_DIRECTORIES = new Set(['.git', 'node_modules', '__pycache__']);
/** What editors write beside a file while they save it. */
const SCRATCH_FILE = /(~|\.sw[a-px]|\.kate-swp|\.crswap|___jb_\w+___)$|^(\.#|#.*#$|4913$|\.goutputstream-|\.DS_Store$)/;

/** A directory that holds one of these is a Python environment. */
export const VIRTUALENV_MARKERS: ReadonlySet<string> = new Set(['pyvenv.cfg', 'conda-meta']);

/** How far one path has matched a spec's `paths` and `ignore`. */
export interface Selection {
  readonly wanted: readonly Position[];
  readonly ignored: readonly Position[];
}

/** The paths where watching begins. They were named outright, so only `ignore` can leave one out. */
export function selectBases({ directory, paths, ignore }: WatchSpec): Map<string, Selection> {
  const bases = new Map<string, Selection>();
  for (const { base, start } of paths.flatMap((pattern) => parseGlobs(directory, pattern))) {
    const ignored = ignore.flatMap((pattern) => ignoredAt(base, directory, pattern));
    if (!ignored.some(isMatch)) bases.set(base, { wanted: [...(bases.get(base)?.wanted ?? []), ...start], ignored });
  }
  return bases;
}

/** The selection at `name` in a directory, unless neither it nor anything below it is to be watched. */
export function selectChild(parent: Selection, name: string, isFile: boolean): Selection | undefined {
  if (isFile && !completes(parent.wanted, name)) return undefined;
  const wanted = advance(parent.wanted, name);
  if (wanted.length === 0) return undefined;
  if (SKIPPED_DIRECTORIES.has(name) || SCRATCH_FILE.test(name)) return undefined;
  const ignored = advance(parent.ignored, name);
  if (ignored.some(isMatch)) return undefined;
  return wanted === parent.wanted && ignored === parent.ignored ? parent : { wanted, ignored };
}

/** The positions of an `ignore` pattern at `base`. */
function ignoredAt(base: string, directory: string, pattern: string): readonly Position[] {
  const anyDepth = pattern.startsWith('**/') || !pattern.replace(/\/$/, '').includes('/');
  // The directories that hold the project are left out, or `ignore: tmp` would ignore a project that is in /tmp.
  if (anyDepth && !/^\.\.?\/?$/.test(pattern))
    return parseGlobs(directory, `**/${pattern}`).flatMap(({ start }) => walk(start, directory, base));
  return parseGlobs(directory, pattern).flatMap((glob) => {
    if (isWithin(base, glob.base)) return walk(glob.start, glob.base, base);
    return isWithin(glob.base, base) ? behind(namesBetween(base, glob.base), glob.start) : [];
  });
}

function walk(start: readonly Position[], from: string, to: string): readonly Position[] {
  return namesBetween(from, to).reduce(advance, start);
}

function namesBetween(from: string, to: string): string[] {
  return relative(from, to)
    .split(sep)
    .filter((name) => name !== '' && name !== '..');
}
