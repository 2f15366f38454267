import { closeSync, existsSync, fchmodSync, fchownSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Writable } from 'node:stream';
import { isRoot } from '../../util/is-root.ts';
import { isShortage } from '../../util/shortage.ts';
import { hasNativeCalls, lastErrno } from '../native.ts';
import type { Launched, LaunchRequest } from '../spawn/launcher.ts';
import type { User } from '../spawn/users.ts';
import { systemError } from '../system-error.ts';
import { ownStdio } from './inherited.ts';
import { closeNative, makePipe, type OutputReader, type Pipe, readDescriptor, readStream } from './pipe.ts';
import { discardInput, openPty, ptyInput, resize, type WindowSize } from './pty.ts';

export type StreamName = 'stdout' | 'stderr';

/** What a child's stdio is connected to. */
export type Wiring =
  /**
   * Our own stdio. A `foreground` child stays in our process group, so that it can use our terminal. With `ownGroup` it
   * takes the foreground from us where that is possible, so that Ctrl-C reaches it alone.
   */
  | { readonly inherit: true; readonly foreground: boolean; readonly ownGroup?: boolean | undefined }
  | {
      readonly inherit?: false;
      /** `idle` stays open but gets no data, `eof` reads EOF at once, and `writable` is fed through `input`. */
      readonly stdin: 'idle' | 'eof' | 'writable';
      /** Takes the output; a chunk is only valid during the call. */
      readonly output: (stream: StreamName, chunk: Buffer) => void;
      /** Stderr shares the pipe of stdout, which keeps the two in order. */
      readonly merged?: boolean | undefined;
      /** A pseudo-terminal of this size, in place of pipes. Its `input` is always writable, whatever `stdin` says. */
      readonly terminal?: WindowSize | undefined;
    };

/** Our ends of a running child's stdio. */
export interface Ends {
  readonly readers: Partial<Record<StreamName, OutputReader>>;
  readonly input?: Writable | undefined;
  readonly resize?: (size: WindowSize) => void;
  /** On a terminal, drops the input that has not been read. */
  readonly discardInput?: () => void;
  /** Closes all but the readers, which are closed one by one. */
  release(): void;
}

/** The stdio of a child that is about to be spawned. Exactly one of `connect` and `abandon` must follow. */
export interface ChildStdio {
  readonly stdio: LaunchRequest['stdio'];
  /** The path of the terminal that `stdio` is. */
  readonly terminal?: string;
  connect(child: Launched): Ends;
  abandon(): void;
}

const hasDevNull = existsSync('/dev/null');

export function openChildStdio(wiring: Wiring, user: User | undefined): ChildStdio {
  if (wiring.inherit) return { stdio: ownStdio(), connect: () => ({ readers: {}, release() {} }), abandon() {} };
  return wiring.terminal ? throughTerminal(wiring, wiring.terminal, user) : throughPipes(wiring);
}

type Captured = Exclude<Wiring, { inherit: true }>;

/** Falls back on Node's sockets where real pipes cannot be made. */
function throughPipes({ stdin, output, merged }: Captured): ChildStdio {
  const [input, stdout, stderr] = makePipes([stdin !== 'eof', true, !merged]);
  letAnyUserReopen(input, stdout, stderr);
  const closeTheirs = (): void => closeNative(input?.read, stdout?.write, stderr?.write);
  return {
    stdio: [
      input?.read ?? (stdin === 'eof' && hasDevNull ? 'ignore' : 'pipe'),
      stdout?.write ?? 'pipe',
      (merged ? stdout : stderr)?.write ?? 'pipe',
    ],
    connect(child) {
      closeTheirs();
      if (stdin === 'eof') child.stdin?.end();
      const read = (name: StreamName, fd: number | undefined): OutputReader | undefined => {
        const [onChunk, stream] = [(chunk: Buffer) => output(name, chunk), child[name]];
        if (fd !== undefined) return readDescriptor(fd, 'pipe', onChunk);
        return stream ? readStream(stream, onChunk) : undefined;
      };
      const fed =
        stdin === 'writable' ? (input ? new Socket({ fd: input.write, readable: false }) : child.stdin) : undefined;
      return {
        readers: { stdout: read('stdout', stdout?.read), stderr: read('stderr', stderr?.read) },
        input: fed?.on('error', () => {}),
        release: () => (fed ? fed.destroy() : closeNative(input?.write)),
      };
    },
    abandon() {
      closeTheirs();
      closeNative(input?.write, stdout?.read, stderr?.read);
    },
  };
}

/** A pipe for each `true`, if pipes can be made at all. Throws, and keeps none, if descriptors have run out. */
function makePipes(wanted: readonly boolean[]): (Pipe | undefined)[] {
  const pipes: (Pipe | undefined)[] = [];
  for (const isWanted of wanted) {
    const pipe = isWanted ? makePipe() : undefined;
    const error = isWanted && !pipe && hasNativeCalls() ? systemError(lastErrno()) : undefined;
    if (isShortage(error)) {
      for (const made of pipes) closeNative(made?.read, made?.write);
      throw error;
    }
    pipes.push(pipe);
  }
  return pipes;
}

/**
 * Only its owner can reopen a pipe as /dev/stdout, and root's child may become any user. A pipe has no path but the one
 * in /proc/PID/fd, which other users cannot follow, so this lets in nobody who does not hold it already.
 */
function letAnyUserReopen(...pipes: (Pipe | undefined)[]): void {
  try {
    for (const pipe of pipes) if (pipe && isRoot()) fchmodSync(pipe.read, 0o666);
  } catch {
    // On macOS a pipe has no mode, and /dev/stdout needs none.
  }
}

/** We keep the slave open too, so that the terminal does not hang up while descendants remain. */
function throughTerminal({ output }: Captured, size: WindowSize, user: User | undefined): ChildStdio {
  const { master, slave, path } = openPty(size);
  giveTo(user, slave);
  return {
    stdio: [slave, slave, slave],
    terminal: path,
    connect() {
      const input = ptyInput(master).on('error', () => {});
      return {
        readers: { stdout: readDescriptor(master, 'terminal', (chunk) => output('stdout', chunk)) },
        input,
        resize: (newSize) => input.destroyed || resize(slave, newSize),
        discardInput: () => input.destroyed || discardInput(slave),
        release() {
          input.destroy();
          closeSync(slave);
        },
      };
    },
    abandon() {
      closeNative(master);
      closeSync(slave);
    },
  };
}

/** Makes `user` the owner of a terminal. Only its owner can open it by name. */
function giveTo(user: User | undefined, terminal: number): void {
  try {
    if (user && isRoot()) fchownSync(terminal, user.uid, user.gid);
  } catch {
    // Without CAP_CHOWN the descriptor itself still works.
  }
}
