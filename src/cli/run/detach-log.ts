import { closeSync, openSync, readdirSync, readSync, rmSync, statSync, utimes } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { plainReason } from '../../util/errors.ts';
import {
  createPrivateFile,
  ensurePrivateFile,
  makeDirectories,
  makePrivateDirectory,
} from '../../util/private-files.ts';
import { stateDirectory } from '../../util/xdg.ts';
import { CliError } from '../errors.ts';

const KEEP_LOGS_MS = 7 * 86_400_000;
const TOUCH_EVERY_MS = 3_600_000;
/** At four bytes each, these leave room for the rest of a file name of 255 bytes. */
const LONGEST_PROJECT_NAME = 48;
const TAIL_BYTES = 64 * 1024;

interface Log {
  readonly path: string;
  readonly fd: number;
}

/** Opens the file for the output of a detached run: `given`, or else a new one named after the manifest's directory. */
export function openDetachLog(manifest: string, given: string | undefined): Log {
  if (given !== undefined) return opened(resolve(given), appendTo);
  const project = [...basename(dirname(resolve(manifest)))].slice(0, LONGEST_PROJECT_NAME).join('');
  const name = `${project}-${new Date().toISOString().replace(/[-:]|\..*/g, '')}-${process.pid}.log`;
  try {
    const directory = join(stateDirectory(), 'logs');
    makePrivateDirectory(dirname(directory));
    makePrivateDirectory(directory);
    removeOldLogs(directory);
    return opened(join(directory, name), create);
  } catch {
    return opened(join(tmpdir(), `jann-${name}`), create);
  }
}

/** Logs are removed a week after their last write. This keeps the log of a run that is only quiet. */
export function keepLogFromExpiring(path: string): void {
  setInterval(() => utimes(path, new Date(), new Date(), () => {}), TOUCH_EVERY_MS).unref();
}

/** The end of what follows `offset`. Empty if the log cannot be read or is no regular file: reading a FIFO would block. */
export function tailOfLog(path: string, offset: number): Buffer {
  let fd: number | undefined;
  try {
    const stats = statSync(path);
    if (!stats.isFile()) return Buffer.alloc(0);
    const tail = Buffer.alloc(TAIL_BYTES);
    fd = openSync(path, 'r');
    return tail.subarray(0, readSync(fd, tail, 0, TAIL_BYTES, Math.max(offset, stats.size - TAIL_BYTES)));
  } catch {
    return Buffer.alloc(0);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

function create(path: string): number {
  return createPrivateFile(path, 'ax');
}

function appendTo(path: string): number {
  ensurePrivateFile(path);
  return openSync(path, 'a', 0o600);
}

function opened(path: string, open: (path: string) => number): Log {
  try {
    makeDirectories(dirname(path));
    return { path, fd: open(path) };
  } catch (error) {
    throw new CliError(`cannot write ${path}: ${plainReason(error)}`);
  }
}

function removeOldLogs(directory: string): void {
  for (const old of readdirSync(directory).map((entry) => join(directory, entry))) {
    const written = statSync(old, { throwIfNoEntry: false })?.mtimeMs ?? Infinity;
    if (old.endsWith('.log') && written < Date.now() - KEEP_LOGS_MS) rmSync(old, { force: true });
  }
}
