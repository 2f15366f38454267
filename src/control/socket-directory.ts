import { chmodSync, lstatSync, mkdirSync, realpathSync } from 'node:fs';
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
    if (create) {
      mkdirSync(directory, { mode: 0o700 });
      // The umask may have taken our own rights too.
      chmodSync(directory, 0o700);
    }
  } catch (error) {
    const code = errorCode(error);
    if (code !== 'EEXIST') throw new Error(`${directory} cannot be made (${code})`);
  }
  const stats = lstatSync(directory);
  if (!stats.isDirectory()) throw new Error(`${directory} is not a directory`);
  if (stats.uid !== uid) throw new Error(`${directory} belongs to another user`);
  if (stats.mode & 0o077) throw new Error(`${directory} is open to other users (it should have mode 700)`);
}

/**
 * The start of the socket names of a manifest's instances: a hash of its real path. The hash is FNV-1a, because
 * node:crypto is slow to load.
 */
export function socketPrefix(manifest: string): string {
  let path = resolve(manifest);
  try {
    path = realpathSync(path);
  } catch {
    // The manifest of a running tree may have been deleted.
  }
  let hash = 0xcbf29ce484222325n;
  for (const byte of Buffer.from(path)) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return `${hash.toString(36)}-`;
}
