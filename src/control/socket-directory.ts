import { lstatSync, mkdirSync, realpathSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import { errorCode } from '../util/errors.ts';
import { runtimeDirectory } from '../util/xdg.ts';

/** The room in `sun_path` on macOS, less its NUL. A longer path would be cut in silence. */
export const LONGEST_SOCKET_PATH = 103;

const uid = process.getuid?.() ?? 0;

/** Where sockets may be, best first. A client looks in all of them, since its environment may not be the server's. */
export function runtimeFolders(): string[] {
  const { JANN_RUNTIME_DIR, TMPDIR = '' } = process.env;
  if (JANN_RUNTIME_DIR) return [resolve(JANN_RUNTIME_DIR)];
  const folders = [runtimeDirectory() ?? '', join(TMPDIR, `jann-${uid}`), `/tmp/jann-${uid}`, `/run/user/${uid}/jann`];
  return [...new Set(folders.filter(isAbsolute))];
}

/** Whoever can enter the folder can run commands as its user. Throws, saying why, unless that is only us. */
export function checkPrivate(folder: string, create = false): void {
  try {
    if (create) mkdirSync(folder, { mode: 0o700 });
  } catch (error) {
    const code = errorCode(error);
    if (code !== 'EEXIST') throw new Error(`${folder} cannot be made (${code})`);
  }
  const stats = lstatSync(folder);
  if (!stats.isDirectory()) throw new Error(`${folder} is not a folder`);
  if (stats.uid !== uid) throw new Error(`${folder} belongs to another user`);
  if (stats.mode & 0o077) throw new Error(`${folder} is open to other users (it should have mode 700)`);
}

/** What the sockets of one manifest's instances begin with: a hash of its real path. FNV-1a, since crypto is slow to load. */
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
