import {
  chmodSync,
  constants,
  copyFileSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { cacheDirectory } from '../../util/xdg.ts';
import { mayWriteCache } from './code-cache.ts';

/*
 * A native addon runs from its file, so a process crashes if `cp` writes into that file. Addons are therefore loaded
 * from copies in the cache, which are only ever replaced by a rename. Without a cache the copy is a temporary file,
 * which is removed once it is loaded. Failing that too, they are loaded where they are.
 */

const OUR_ADDONS = /\/(@koromix|koffi|@libsql)\//;
const PREFIX = 'addon-';
/** Each install has its own copies, and the oldest make room. */
const MOST_COPIES = 6;
const STICKY = 0o1000;

export function loadAddonsFromCopies(): void {
  const { dlopen } = process;
  process.dlopen = (module, path, ...flags) => {
    const load = (file: string): void => dlopen(module, file, ...flags);
    for (const loadCopy of OUR_ADDONS.test(path) ? [loadCachedCopy, loadTemporaryCopy] : []) {
      try {
        if (loadCopy(path, load)) return;
      } catch {
        // The directory is missing, read-only, full, or mounted noexec.
      }
    }
    load(path);
  };
}

function loadCachedCopy(original: string, load: (file: string) => void): boolean {
  const copy = cachedCopyOf(original);
  if (copy) load(copy);
  return copy !== undefined;
}

function loadTemporaryCopy(original: string, load: (file: string) => void): boolean {
  if (othersCanReplaceFilesIn(tmpdir())) return false;
  const directory = mkdtempSync(join(tmpdir(), `jann-${PREFIX}`));
  try {
    // The umask may have taken our own rights away, and then we could not remove it either.
    chmodSync(directory, 0o700);
    const copy = join(directory, basename(original));
    copyFileSync(original, copy, constants.COPYFILE_FICLONE);
    load(copy);
    return true;
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}

function othersCanReplaceFilesIn(directory: string): boolean {
  const { uid, mode } = statSync(directory);
  return (uid !== 0 && uid !== process.geteuid?.()) || ((mode & 0o022) !== 0 && (mode & STICKY) === 0);
}

function cachedCopyOf(original: string): string | undefined {
  const directory = cacheDirectory();
  if (!directory) return undefined;
  const { size, name } = identify(original);
  const copy = join(directory, name);
  if (isIntact(copy, size)) return copy;
  if (!mayWriteCache(directory)) return undefined;
  const temporary = `${copy}.${process.pid}`;
  try {
    copyFileSync(original, temporary, constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE);
    if (identify(original).name !== name) return undefined;
    chmodSync(temporary, 0o600);
    const wholeSecond = Math.floor(Date.now() / 1000);
    utimesSync(temporary, wholeSecond, wholeSecond);
    renameSync(temporary, copy);
  } finally {
    rmSync(temporary, { force: true });
  }
  removeOldCopies(directory);
  return copy;
}

/** The name of a file's copy, which changes whenever the file does. */
function identify(path: string): { size: number; name: string } {
  const { size, ino, ctimeMs } = statSync(path);
  return { size, name: `${PREFIX}${size}-${ino}-${Math.floor(ctimeMs)}` };
}

/** A checksum would take too long. A copy is dated to a whole second instead, which a later write would undo. */
function isIntact(copy: string, size: number): boolean {
  const stats = statSync(copy, { throwIfNoEntry: false });
  return (
    stats?.size === size && stats.mtimeMs % 1000 === 0 && stats.uid === process.geteuid?.() && !(stats.mode & 0o022)
  );
}

function removeOldCopies(directory: string): void {
  const newestFirst = readdirSync(directory)
    .filter((name) => name.startsWith(PREFIX))
    .map((name) => join(directory, name))
    .map((path) => ({ path, madeAt: statSync(path, { throwIfNoEntry: false })?.ctimeMs ?? 0 }))
    .sort((a, b) => b.madeAt - a.madeAt);
  for (const { path } of newestFirst.slice(MOST_COPIES)) rmSync(path, { force: true });
}
