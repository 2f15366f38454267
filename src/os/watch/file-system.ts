import { lstatSync, opendirSync, readdirSync, type Stats } from 'node:fs';
import { errorCode, plainReason } from '../../util/errors.ts';

const HUGE_DIRECTORY_BYTES = 128 * 1024;

/** `path.join` for one plain name, without the cost of normalizing. */
export function inside(directory: string, name: string): string {
  return directory.endsWith('/') ? directory + name : `${directory}/${name}`;
}

/** Whether a call failed only because its path is not there, or not for us. */
export function isOutOfReach(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR', 'ELOOP', 'ENAMETOOLONG', 'EACCES', 'EPERM'].includes(errorCode(error) ?? '');
}

export function lstatIfThere(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (isOutOfReach(error)) return undefined;
    throw error;
  }
}

/** Lists a directory whose own `size` is given. A huge one is read by pieces, which is slower but takes little memory. */
export function forEachName(path: string, size: number, visit: (name: string, isFile: boolean) => void): void {
  if (size < HUGE_DIRECTORY_BYTES) {
    for (const entry of readdirSync(path, { withFileTypes: true })) visit(entry.name, entry.isFile());
    return;
  }
  const directory = opendirSync(path);
  try {
    for (let entry = directory.readSync(); entry; entry = directory.readSync()) visit(entry.name, entry.isFile());
  } finally {
    directory.closeSync();
  }
}

/** Differs after a file is written, replaced or given another mode, and not after it is only read or linked to. */
export function versionOf({ ino, birthtimeMs, mtimeMs, size, mode }: Stats): string {
  return [ino, birthtimeMs, mtimeMs, size, mode].join();
}

/** Whether a file could be written again without its version changing: some file systems keep only whole seconds. */
export function hasCoarseTime({ mtimeMs }: Stats): boolean {
  return mtimeMs % 1000 === 0 && Math.abs(Date.now() - mtimeMs) < 3000;
}

/** The error of a watch that could not be opened, with the limit that it met in place of "no space left on device". */
export function namingLimit(error: unknown): unknown {
  const code = errorCode(error);
  if (process.platform !== 'linux' || (code !== 'ENOSPC' && code !== 'EMFILE')) return error;
  const message =
    code === 'ENOSPC'
      ? 'the limit on inotify watches is reached; raise fs.inotify.max_user_watches with sysctl, or ignore more directories'
      : `${plainReason(error)}; raise fs.inotify.max_user_instances with sysctl, or \`ulimit -n\``;
  return new Error(message, { cause: error });
}
