import { fstatSync, type Stats, write, writeSync } from 'node:fs';
import { Writable } from 'node:stream';
import { isatty } from 'node:tty';
import type { StreamName } from '../supervisor/events.ts';
import { Sink, type Target } from './sink.ts';

/** Where one of our streams leads. */
export interface Destination {
  readonly sink: Pick<Sink, 'write' | 'backlog' | 'flushed' | 'progress'>;
  readonly terminal: boolean;
  readonly colour: boolean;
  /** Whether it is a regular file. */
  readonly file?: boolean;
}

export type Destinations = Readonly<Record<StreamName, Destination>>;

/** Our stdout and stderr. When both lead to one place they are one destination, so that their lines cannot mix. */
export function openStdio(onError: (error: NodeJS.ErrnoException) => void): Destinations {
  keepNodeOff('stderr', 2);
  if (!isatty(1)) keepNodeOff('stdout', 1);
  const open = (fd: number, stats: Stats): Destination => ({
    sink: new Sink(descriptor(fd), onError),
    terminal: isatty(fd),
    colour: wantsColour(fd),
    file: stats.isFile(),
  });
  const [out, err] = [fstatSync(1), fstatSync(2)];
  const stdout = open(1, out);
  return { stdout, stderr: out.dev === err.dev && out.ino === err.ino ? stdout : open(2, err) };
}

/**
 * Replaces a stream of `process` with a plain synchronous one. Node opens the real stderr whenever a socket closes, and
 * execa opens stdout as it loads. Opening one makes a pipe non-blocking for every process that shares it. Our writes
 * would then be slow, and other programs' writes would fail with EAGAIN.
 */
function keepNodeOff(name: StreamName, fd: number): void {
  const value = new Writable({
    write(chunk: Buffer, _, done) {
      try {
        for (let written = 0; written < chunk.length; ) written += writeSync(fd, chunk, written);
      } catch {
        // The run's own output goes through a sink, which reports a failure to write.
      }
      done();
    },
  });
  Object.defineProperty(process, name, { value, configurable: true });
}

const RETRY_MS = 1;

/**
 * Writes through the thread pool, so that a stalled reader blocks one thread and never the event loop. `process.stdout`
 * would block on a terminal, and on a pipe that a child shares.
 */
function descriptor(fd: number): Target {
  return (bytes) =>
    new Promise((resolve, reject) => {
      write(fd, bytes, (error, written) => {
        if (error?.code === 'EAGAIN') setTimeout(resolve, RETRY_MS, 0);
        else if (error) reject(error);
        else resolve(written);
      });
    });
}

function wantsColour(fd: number): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  if (FORCE_COLOR !== undefined) return FORCE_COLOR !== '0' && FORCE_COLOR !== 'false';
  return isatty(fd) && TERM !== 'dumb';
}
