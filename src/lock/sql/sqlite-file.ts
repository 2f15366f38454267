import { accessSync, constants, existsSync, readFileSync, realpathSync, statfsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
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
  checkSharedWhole(path);
}

/**
 * The name by which to open an existing store only to read it. A user who may not write cannot make the -wal file that
 * SQLite wants. If there is none, nobody has the store open, and it can be read as an unchanging file.
 */
export function nameForReading(path: string): string {
  checkSharedWhole(path);
  const file = realpathSync(path);
  try {
    for (const needed of [file, dirname(file)]) accessSync(needed, constants.W_OK);
    return path;
  } catch {
    return existsSync(`${file}-wal`) ? path : `${pathToFileURL(file)}?immutable=1`;
  }
}

/** The magic numbers that Linux's statfs gives for network file systems. */
const NETWORK_FILE_SYSTEMS = new Map([
  [0x6969, 'NFS'],
  [0x517b, 'SMB'],
  [0xff534d42, 'SMB'],
  [0xfe534d42, 'SMB'],
  [0xc36400, 'CephFS'],
]);

/**
 * SQLite keeps recent commits in a -wal file beside the database, and finds them through shared memory. Processes that
 * share the database but not those would each see a store of their own, and each win the same lock. Throws if the file
 * could be shared in that way. A symbolic link is safe, since SQLite follows it.
 */
function checkSharedWhole(path: string): void {
  const file = statSync(path, { throwIfNoEntry: false });
  if (file?.isFile() && file.nlink > 1)
    throw new Error('the file has another hard link, whose users would not see these locks; use a symbolic link');
  if (process.platform !== 'linux') return;
  if (file?.isFile() && mountPoints().includes(realpathSync(path)))
    throw new Error('the file is mounted by itself, so its other users would not see these locks; mount its directory');
  const network = NETWORK_FILE_SYSTEMS.get(statfsSync(file ? path : dirname(path)).type >>> 0);
  if (network)
    throw new Error(`it is on ${network}, where other hosts would not see these locks; use a local disk or a database`);
}

function mountPoints(): string[] {
  const unescaped = (field = ''): string =>
    field.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)));
  try {
    const mounts = readFileSync('/proc/self/mountinfo', 'utf8').split('\n');
    return mounts.map((line) => unescaped(line.split(' ')[4]));
  } catch {
    // There may be no /proc.
    return [];
  }
}

function isStateDirectory(directory: string): boolean {
  try {
    return directory === stateDirectory();
  } catch {
    return false;
  }
}
