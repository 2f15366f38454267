import { closeSync, existsSync, fchownSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { execa, type Options } from 'execa';
import { type CommandLine, toArgv } from './command-line.ts';
import { errorCode, plainReason } from './errors.ts';
import { type ExitStatus, Family } from './family.ts';
import { type Deadline, guardian } from './guardian.ts';
import { newMark, withMark } from './mark.ts';
import { noteOwnChild } from './own-children.ts';
import { makePipe, type OutputReader, type Pipe, readPipe, readStream } from './pipe.ts';
import { asUser, isRoot, type User } from './users.ts';

export type StreamName = 'stdout' | 'stderr';

/** Where and how a command runs. Its probes and its stop command run the same way. */
export interface Launch {
  readonly cwd: string;
  /** The whole environment. */
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly shell?: string | undefined;
  readonly user?: User | undefined;
  readonly deadlines?: readonly Deadline[];
}

export interface Wiring {
  /** `idle` stays open and silent; `ended` is at its end at once. */
  readonly stdin: 'idle' | 'ended' | 'inherit';
  /** Takes the output; a chunk is only valid during the call. */
  readonly output: 'inherit' | ((stream: StreamName, chunk: Buffer) => void);
  /** Stay in our process group, to keep the use of our terminal. */
  readonly foreground?: boolean;
}

export interface Child {
  readonly family: Family;
  readonly readers: Partial<Record<StreamName, OutputReader>>;
  /** Resolves once the whole family is gone and its output has been delivered. */
  readonly closed: Promise<void>;
}

export class SpawnError extends Error {
  override readonly name = 'SpawnError';
  /** As in a shell: 127 when the program was not found, otherwise 126. */
  readonly exitCode: 126 | 127;

  constructor(program: string, reason: string, exitCode: 126 | 127 = 126) {
    super(`cannot run ${program}: ${reason}`);
    this.exitCode = exitCode;
  }
}

const hasDevNull = existsSync('/dev/null');

/** Starts a command in a session and process group of its own. Rejects with a `SpawnError`. */
export async function spawnChild(line: CommandLine, launch: Launch, wiring: Wiring): Promise<Child> {
  const [program = '', ...args] = toArgv(line, launch.shell);
  const { output } = wiring;
  const input = wiring.stdin === 'idle' ? makePipe() : undefined;
  const [stdout, stderr] = output === 'inherit' ? [] : [makePipe(), makePipe()];
  const otherOutput = output === 'inherit' ? 'inherit' : 'pipe';
  const otherInput = ({ idle: 'pipe', ended: hasDevNull ? 'ignore' : 'pipe', inherit: 'inherit' } as const)[
    wiring.stdin
  ];
  const stdio = [input?.read ?? otherInput, stdout?.write ?? otherOutput, stderr?.write ?? otherOutput];
  const detached = !wiring.foreground;
  const mark = newMark();
  const ward = guardian.watch(mark, launch.deadlines);

  const refuse = (error: unknown): never => {
    ward.release();
    closeAll(input?.write, stdout?.read, stderr?.read);
    throw explain(error, program, launch.cwd);
  };
  let subprocess: ReturnType<typeof launchWithExeca>;
  try {
    giveTo(launch.user, input, stdout, stderr);
    const options = { cwd: launch.cwd, stdio: stdio as unknown as Options['stdio'], detached };
    subprocess = withMark(mark, (variables) =>
      asUser(launch.user, (ids) =>
        launchWithExeca(program, args, { ...options, ...ids, env: { ...launch.env, ...variables } }),
      ),
    );
  } catch (error) {
    return refuse(error);
  } finally {
    closeAll(input?.read, stdout?.write, stderr?.write);
  }
  const { pid } = subprocess;
  if (pid === undefined) return refuse((await subprocess).cause);

  noteOwnChild(subprocess);
  if (wiring.stdin === 'ended') subprocess.stdin?.end();
  const exit = new Promise<ExitStatus>((done) => subprocess.once('exit', (code, signal) => done({ code, signal })));
  const family = new Family({ pid, mark, detached, exit, ward });
  const read = (name: StreamName, pipe: Pipe | undefined): OutputReader | undefined => {
    if (output === 'inherit') return undefined;
    const onChunk = (chunk: Buffer): void => output(name, chunk);
    const stream = subprocess[name];
    return pipe ? readPipe(pipe.read, onChunk) : stream ? readStream(stream, onChunk) : undefined;
  };
  const readers = { stdout: read('stdout', stdout), stderr: read('stderr', stderr) };
  const closed = family.gone.then(async () => {
    closeAll(input?.write);
    for (const reader of Object.values(readers)) {
      await reader?.drain();
      reader?.close();
    }
  });
  return { family, readers, closed };
}

/** We stop children and read their output ourselves, so execa's handling of both is off. */
function launchWithExeca(program: string, args: string[], options: Options): ReturnType<typeof execa<Options>> {
  return execa<Options>(program, args, { ...options, extendEnv: false, cleanup: false, buffer: false, reject: false });
}

/** Only a pipe's owner can open it again as /dev/stdout. */
function giveTo(user: User | undefined, ...pipes: (Pipe | undefined)[]): void {
  try {
    for (const pipe of pipes) if (pipe && user && isRoot()) fchownSync(pipe.read, user.uid, user.gid);
  } catch {
    // Without CAP_CHOWN the descriptors themselves still work.
  }
}

function closeAll(...fds: (number | undefined)[]): void {
  for (const fd of fds) if (fd !== undefined) closeSync(fd);
}

function explain(error: unknown, program: string, cwd: string): SpawnError {
  if (!existsSync(cwd) || !statSync(cwd).isDirectory()) return new SpawnError(program, `there is no folder ${cwd}`);
  if (errorCode(error) !== 'ENOENT') return new SpawnError(program, plainReason(error));
  if (program.includes('/') && existsSync(resolve(cwd, program))) {
    return new SpawnError(program, 'its interpreter is missing (check its #! line, and for Windows line ends)');
  }
  return new SpawnError(program, program.includes('/') ? 'no such file' : 'command not found', 127);
}
