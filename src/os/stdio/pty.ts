import { constants, existsSync, openSync, writeSync } from 'node:fs';
import { Writable } from 'node:stream';
import { errorCode } from '../../util/errors.ts';
import { abi } from '../abi.ts';
import { lastErrno, native } from '../native.ts';
import { systemError } from '../system-error.ts';
import { closeOnExec } from './descriptor-flags.ts';
import { closeNative } from './pipe.ts';

export interface WindowSize {
  readonly columns: number;
  readonly rows: number;
}

/** A pseudo-terminal. A child is given `slave`, and we talk to it through `master`. */
export interface Pty {
  readonly master: number;
  readonly slave: number;
  readonly path: string;
}

const RETRY_MS = 10;
const [CTRL_D, NEWLINE] = [0x04, 0x0a];

const open = native('int open(const char *path, int flags)');
const grantpt = native('int grantpt(int fd)');
const unlockpt = native('int unlockpt(int fd)');
const ptsname = native('int ptsname_r(int fd, void *name, size_t size)');
const tcflush = native('int tcflush(int fd, int queue)');
const ioctl = native('int ioctl(int fd, unsigned long request, ...)');

/** Opens a pseudo-terminal of the given size, or throws. */
export function openPty(size: WindowSize): Pty {
  if (!ptsname()) throw new Error('a pseudo-terminal needs the optional package koffi');
  const master = openMaster();
  try {
    const name = Buffer.alloc(128);
    if (grantpt()?.(master) || unlockpt()?.(master) || ptsname()?.(master, name, name.length))
      throw new Error('no pseudo-terminal is to be had');
    const path = name.toString('latin1', 0, name.indexOf(0));
    const slave = openSync(path, constants.O_RDWR | constants.O_NOCTTY);
    resize(master, size);
    return { master, slave, path };
  } catch (error) {
    closeNative(master);
    throw error;
  }
}

/** A stream will close it. Had `fs` opened it, a worker thread would close that number again as it exits. */
function openMaster(): number {
  const master = open()?.('/dev/ptmx', constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK) ?? -1;
  if (master < 0) throw systemError(lastErrno());
  closeOnExec(master);
  return master;
}

/** Sets the size of a terminal. The kernel then sends SIGWINCH to the programs on it. */
export function resize(fd: number, { columns, rows }: WindowSize): void {
  ioctl()?.(fd, abi.TIOCSWINSZ, 'void *', Uint16Array.of(rows, columns, 0, 0));
}

/** Drops what has been typed on a terminal and not been read. */
export function discardInput(slave: number): void {
  tcflush()?.(slave, abi.TCIFLUSH);
}

/** The size of the terminal on `fd`, if it is one. */
export function windowSize(fd: number): WindowSize | undefined {
  const size = new Uint16Array(4);
  ioctl()?.(fd, abi.TIOCGWINSZ, 'void *', size);
  const [rows, columns] = size;
  return rows && columns ? { columns, rows } : undefined;
}

/** Wraps `argv` in a shell that first opens `path`, which makes it the session's controlling terminal. */
export function onTerminal(path: string, argv: readonly string[]): string[] {
  if (!existsSync('/bin/sh')) throw new Error('on this system `tty` needs /bin/sh, which is missing');
  return ['/bin/sh', '-c', ': <"$1"; shift; exec "$@"', 'sh', path, ...argv];
}

/** A stream that writes to a pseudo-terminal without blocking. Ending it sends Ctrl-D, which means EOF. */
export function ptyInput(master: number): Writable {
  const type = (bytes: Buffer, done: (error?: Error) => void): void => {
    if (stream.destroyed || bytes.length === 0) return void done();
    try {
      type(bytes.subarray(writeSync(master, bytes)), done);
    } catch (error) {
      if (errorCode(error) === 'EAGAIN') setTimeout(type, RETRY_MS, bytes, done);
      else done(error as Error);
    }
  };
  let isAtLineStart = true;
  const stream = new Writable({
    write(bytes: Buffer, _, done) {
      if (bytes.length > 0) isAtLineStart = bytes.at(-1) === NEWLINE;
      type(bytes, done);
    },
    // In the middle of a line, the first Ctrl-D only hands that line over.
    final: (done) => type(Buffer.alloc(isAtLineStart ? 1 : 2, CTRL_D), done),
  });
  return stream;
}
