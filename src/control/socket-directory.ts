import { chmodSync, lstatSync, mkdirSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import { errorCode } from '../util/errors.ts';
import { runtimeDirectory } from '../util/xdg.ts';

/** The size of `sun_path` on macOS, less its NUL. A longer path would be truncated without an error. */
export const LONGEST_SOCKET_PATH = 103;

const uid = process.getuid?.() ?? 0;

/** Where sockets may be, best first. A client looks in all of them, since its environment may not be the server's. */
export function socketDirectories(): string[] {
  const { JANN_RUNTIME_DIR, TMPDIR = '' } = process.env;
  if (JANN_RUNTIME_DIR) return [resolve(JANN_RUNTIME_DIR)];
  const directories = [
    runtimeDirectory() ?? '',
    join(TMPDIR, `jann-${uid}`),
    `/tmp/jann-${uid}`,
    `/run/user/${uid}/jann`,
  ];
  return [...new Set(directories.filter(isAbsolute))];
}

/**
 * Throws, saying why, unless only our user can enter the directory. Whoever can reach a socket in it can run commands
 * as that user.
 */
export function checkPrivate(directory: string, create = false): void {
  try {
    if (create) mkdirSync(directory, { mode: 0o700 });
  } catch (error) {
    const code = errorCode(error);
    if (code !== 'EEXIST') throw new Error(`${directory} cannot be made (${code})`);
  }
  const stats = lstatSync(directory);
  if (!stats.isDirectory()) throw new Error(`${directory} is not a directory`);
  if (stats.uid !== uid) throw new Error(`${directory} belongs to another user`);
  if (stats.mode & 0o077) throw new Error(`${directory} is open to other users (it should have mode 700)`);
  // A umask may have taken our own rights, now or in an earlier run.
  if (create && (stats.mode & 0o700) !== 0o700) chmodSync(directory, 0o700);
}
