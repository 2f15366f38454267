import { existsSync } from 'node:fs';
import { basename, dirname, relative, resolve, sep } from 'node:path';
import { watch } from 'chokidar';
import picomatch from 'picomatch';
import type { WatchListener, WatchSpec } from './host.ts';

const SKIPPED_DIRECTORIES = ['.git', 'node_modules'];
/** What editors write beside a file while they save it. */
const SCRATCH_FILE = /(~|\.sw[a-px]|___jb_\w+___)$|^(\.#|#.*#$|4913$|\.DS_Store$)/;

/** Watches files until the returned function is called. Resolves once changes will be noticed. */
export async function watchFiles(
  { directory, paths, ignore }: WatchSpec,
  listener: WatchListener,
): Promise<() => Promise<void>> {
  const wanted = paths.map((pattern) => target(directory, pattern));
  const unwanted = ignore.map((pattern) =>
    target(directory, pattern.replace(/\/$/, '').includes('/') ? pattern : `**/${pattern}`),
  );
  const leadsTo = (path: string, { base, depth }: Target): boolean => {
    if (isWithin(base, path)) return true;
    const steps = relative(base, path).split(sep);
    return isWithin(path, base) && steps.length <= depth && !steps.some((step) => SKIPPED_DIRECTORIES.includes(step));
  };
  const ignored = (path: string): boolean =>
    !wanted.some((one) => leadsTo(path, one)) ||
    unwanted.some(({ matches }) => matches(path)) ||
    SCRATCH_FILE.test(basename(path)) ||
    listener.isOurs(path);

  // Watching from the parent directory notices a path that is made later, replaced by a rename, or removed and made again.
  const roots = new Set(wanted.map(({ base }) => (base === directory ? base : nearestExisting(dirname(base)))));
  const watcher = watch([...roots], { ignored, ignoreInitial: true, ignorePermissionErrors: true, atomic: false });
  watcher.on('error', listener.failed).on('all', (event, path) => {
    if (!event.endsWith('Dir') && wanted.some(({ matches }) => matches(path)))
      listener.changed(relative(directory, path));
  });
  await new Promise<void>((ready) => watcher.once('ready', ready));
  return () => watcher.close();
}

interface Target {
  /** The part before any wildcard. */
  readonly base: string;
  /** How many levels below `base` a match can be. */
  readonly depth: number;
  /** Whether a path, or a directory that holds it, matches. */
  matches(path: string): boolean;
}

function target(directory: string, pattern: string): Target {
  // A path that exists is taken literally, even if its name has brackets.
  const { base: fixed, glob } = existsSync(resolve(directory, pattern))
    ? { base: pattern, glob: '' }
    : picomatch.scan(pattern.replace(/\/$/, ''));
  const base = resolve(directory, fixed);
  const test = glob ? picomatch([glob, `${glob}/**`], { dot: true }) : () => true;
  const shallow = glob !== '' && !glob.includes('**') && /\.\w+$/.test(glob);
  return {
    base,
    depth: shallow ? glob.split('/').length : Infinity,
    matches: (path) => isWithin(path, base) && test(relative(base, path)),
  };
}

function isWithin(path: string, directory: string): boolean {
  return path === directory || path.startsWith(directory.endsWith(sep) ? directory : directory + sep);
}

function nearestExisting(path: string): string {
  return existsSync(path) ? path : nearestExisting(dirname(path));
}
