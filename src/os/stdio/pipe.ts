import { readSync } from 'node:fs';
import { Socket, type SocketConstructorOpts } from 'node:net';
import type { Readable } from 'node:stream';
import { ReadStream } from 'node:tty';
import { abi } from '../abi.ts';
import { native } from '../native.ts';
import { closeOnExec, fcntl } from './descriptor-flags.ts';

export interface Pipe {
  readonly read: number;
  readonly write: number;
}

const BUSY_PIPE_BYTES = 512 * 1024;

const pipe2 = native('int pipe2(void *fds, int flags)');
const pipe = native('int pipe(void *fds)');
const close = native('int close(int fd)');

/**
 * A real pipe, or `undefined` where none can be made. Node gives its children sockets instead,
 * and on Linux a socket cannot be opened again as /dev/stdout.
 */
export function makePipe(): Pipe | undefined {
  const fds = new Int32Array(2);
  if ((abi.pipe2Flags ? pipe2()?.(fds, abi.pipe2Flags) : pipe()?.(fds)) !== 0) return undefined;
  if (!abi.pipe2Flags) for (const fd of fds) closeOnExec(fd);
  return { read: fds[0] as number, write: fds[1] as number };
}

/** Closes descriptors that native calls have opened. In a worker thread, `fs.closeSync` would warn of each. */
export function closeNative(...fds: (number | undefined)[]): void {
  for (const fd of fds) if (fd !== undefined) close()?.(fd);
}

/** Lets a busy pipe hold more, which saves context switches. It has no effect on anything but a pipe. */
export function enlargePipe(fd: number): void {
  if (abi.F_SETPIPE_SZ) fcntl()?.(fd, abi.F_SETPIPE_SZ, 'int', BUSY_PIPE_BYTES);
}

/** Takes a chunk of output, which is only valid during the call. */
export type ChunkHandler = (chunk: Buffer) => void;

/** Our end of a child's stdout or stderr. */
export interface OutputReader {
  pause(): void;
  resume(): void;
  /** Delivers all that has been written so far, even while paused. */
  drain(): Promise<void>;
  close(): void;
}

/** Every pipe is read into this one buffer, so output makes no garbage until somebody keeps it. */
const shared = Buffer.allocUnsafeSlow(64 * 1024);
/** The most that a pipe can hold on Linux by default. A drain stops there, since a writer may never pause. */
const PIPE_CAPACITY = 1024 * 1024;

export function readDescriptor(fd: number, kind: 'pipe' | 'terminal', onChunk: ChunkHandler): OutputReader {
  let enlarged = false;
  const callback = (length: number): boolean => {
    if (length === shared.length && !enlarged) enlargePipe(fd);
    enlarged ||= length === shared.length;
    onChunk(shared.subarray(0, length));
    return true;
  };
  const options = { fd, readable: true, writable: false, onread: { buffer: shared, callback } };
  const socket = (
    kind === 'pipe' ? new Socket(options as SocketConstructorOpts) : new ReadStream(fd, options).resume()
  ).on('error', () => {});
  const readAvailable = (): number => {
    try {
      return socket.destroyed ? 0 : readSync(fd, shared);
    } catch {
      return 0;
    }
  };
  return {
    pause: () => socket.pause(),
    resume: () => socket.destroyed || socket.resume(),
    close: () => socket.destroy(),
    drain: async () => {
      for (let total = 0, length = 0; total < PIPE_CAPACITY; total += length) {
        length = readAvailable();
        if (length === 0) return;
        callback(length);
      }
    },
  };
}

/** Reads the socket that Node made for a child. It has no synchronous read, so draining takes turns of the loop. */
export function readStream(stream: Readable, onChunk: ChunkHandler): OutputReader {
  let total = 0;
  stream.on('error', () => {});
  stream.on('data', (chunk: Buffer) => {
    total += chunk.length;
    onChunk(chunk);
  });
  return {
    pause: () => stream.pause(),
    resume: () => stream.resume(),
    close: () => stream.destroy(),
    drain: async () => {
      const limit = total + PIPE_CAPACITY;
      for (let seen = -1; seen !== total && total < limit; ) {
        seen = total;
        stream.resume();
        await new Promise(setImmediate);
        await new Promise(setImmediate);
      }
    },
  };
}
