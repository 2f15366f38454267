import { chmodSync, closeSync, fchmodSync, mkdirSync, openSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { errorCode } from './errors.ts';

const PRIVATE_DIRECTORY = 0o700;
const PRIVATE_FILE = 0o600;

/**
 * Makes a directory and its missing parents. They get exactly `mode`, or else what the umask leaves.
 * Node's own recursive mkdir never returns where an existing directory answers ENOENT, as /proc does.
 */
export function makeDirectories(directory: string, mode?: number): void {
  const path = resolve(directory);
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return;
  if (!statSync(dirname(path), { throwIfNoEntry: false })) makeDirectories(dirname(path), mode);
  try {
    mkdirSync(path, { mode });
  } catch (error) {
    // Another process may have just made it.
    if (errorCode(error) === 'EEXIST' && statSync(path).isDirectory()) return;
    throw error;
  }
  if (mode !== undefined) chmodSync(path, mode);
}

/** Makes a directory of jann's own, which only its user may enter. One of ours that is open to others is closed. */
export function makePrivateDirectory(path: string): void {
  makeDirectories(path, PRIVATE_DIRECTORY);
  const { uid, mode } = statSync(path);
  if (uid === process.geteuid?.() && mode & 0o077) chmodSync(path, PRIVATE_DIRECTORY);
}

/** Creates and opens a file that only its user may read and write, whatever the umask. Fails if it exists. */
export function createPrivateFile(path: string, flags: 'wx' | 'wx+' | 'ax' = 'wx'): number {
  const fd = openSync(path, flags, PRIVATE_FILE);
  try {
    fchmodSync(fd, PRIVATE_FILE);
  } catch {
    // Some file systems have no modes.
  }
  return fd;
}

/** Creates an empty private file, unless there is one at `path`, which is then not opened. */
export function ensurePrivateFile(path: string): void {
  try {
    closeSync(createPrivateFile(path));
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
  }
}
