import { dirname } from 'node:path';
import { ensurePrivateFile, makeDirectories, makePrivateDirectory } from '../../util/private-files.ts';
import { stateDirectory } from '../../util/xdg.ts';

/**
 * Makes the place for an SQLite store. One in jann's state directory is private, and SQLite gives its -wal and -shm
 * files the same mode. One elsewhere follows the umask, so that users can share it.
 */
export function prepareStoreFile(path: string): void {
  const directory = dirname(path);
  if (isStateDirectory(directory)) {
    makePrivateDirectory(directory);
    ensurePrivateFile(path);
  } else makeDirectories(directory, 0o700);
}

function isStateDirectory(directory: string): boolean {
  try {
    return directory === stateDirectory();
  } catch {
    return false;
  }
}
