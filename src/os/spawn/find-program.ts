import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { errorCode, plainReason } from '../../util/errors.ts';
import { isShortage } from '../../util/shortage.ts';
import { systemError } from '../system-error.ts';
import { SpawnError } from './child.ts';
import type { LaunchRequest } from './launcher.ts';
import { npxHint } from './npx-hint.ts';
import { readProgramHeader, type ScriptHeader } from './program-header.ts';

/*
 * Why a program cannot run is decided here, before any launcher is called. What a failed exec tells differs between
 * them: glibc's execvp falls back on a shell and musl's does not, and under qemu posix_spawn reports nothing at all.
 */

const SHELL = '/bin/sh';
const DEFAULT_PATH = '/usr/bin:/bin';
const [NOT_FOUND, NOT_A_FILE] = [systemError('ENOENT'), new Error('it is not a file')];

export interface Program {
  /** The file to execute. */
  readonly path: string;
  readonly argv: readonly string[];
}

/** What to execute for `argv`. Throws a `SpawnError` if that could not work, by the permissions of this thread. */
export function findProgram(argv: readonly string[], { cwd, env }: Pick<LaunchRequest, 'cwd' | 'env'>): Program {
  const [name = '', ...args] = argv;
  // Not `resolve`, which would remove `..` without following symbolic links.
  const absolute = (path: string): string => (cwd === undefined || path.startsWith('/') ? path : `${cwd}/${path}`);
  const refuse = (reason: string, exitCode?: 126 | 127): never => {
    throw new SpawnError(name, reason, exitCode);
  };
  if (cwd !== undefined) checkDirectory(cwd, refuse);

  const candidates = name.includes('/')
    ? [name]
    : (env.PATH ?? DEFAULT_PATH).split(':').map((directory) => `${directory || '.'}/${name}`);
  let refusal: unknown;
  const path = candidates.find((candidate) => {
    const obstacle = obstacleTo(absolute(candidate), !name.includes('/'));
    if (obstacle !== NOT_FOUND) refusal ??= obstacle;
    return !obstacle;
  });
  if (path === undefined) {
    if (refusal) return refuse(plainReason(refusal));
    if (name.includes('/')) return refuse('no such file', 127);
    const hint = npxHint(name, cwd ?? process.cwd());
    return refuse(hint ? `command not found; ${hint}` : 'command not found', 127);
  }

  const header = readProgramHeader(absolute(path));
  if (header.format === 'text') {
    if (!existsSync(SHELL)) refuse(`it has no #! line, and ${SHELL} is missing`);
    // The shell first tries to execute it, in case the kernel has a handler for it, and then reads it as a script.
    return { path: SHELL, argv: [SHELL, '-c', 'exec "$0" "$@"', path.replace(/^-/, './-'), ...args] };
  }
  const problem = header.format === 'script' ? scriptProblem(header, absolute) : loaderProblem(header.loader);
  return problem ? refuse(problem) : { path, argv };
}

function scriptProblem(
  { interpreter, argument }: ScriptHeader,
  absolute: (path: string) => string,
): string | undefined {
  // `env` would look for a program whose name ends in a carriage return.
  const wanted = interpreter.endsWith('/env') && !argument.startsWith('-') ? argument : interpreter;
  if (wanted.endsWith('\r')) return 'its interpreter is missing, because its #! line has a Windows line end (CRLF)';
  const obstacle = obstacleTo(absolute(interpreter), false);
  if (obstacle === NOT_FOUND) return `its interpreter is missing (its #! line names ${interpreter})`;
  return obstacle ? `its interpreter ${interpreter} cannot run: ${plainReason(obstacle)}` : undefined;
}

function loaderProblem(loader: string | undefined): string | undefined {
  if (!loader?.startsWith('/') || existsSync(loader)) return undefined;
  return `its loader ${loader} is missing (is it built for another C library?)`;
}

function checkDirectory(cwd: string, refuse: (reason: string) => never): void {
  try {
    accessSync(`${cwd}/.`, constants.X_OK);
  } catch (error) {
    if (isShortage(error)) throw error;
    const isMissing = ['ENOENT', 'ENOTDIR'].includes(errorCode(error) ?? '');
    refuse(isMissing ? `there is no folder ${cwd}` : `cannot enter ${cwd}: ${plainReason(error)}`);
  }
}

/** Why `path` cannot be executed, if it cannot. A search passes over directories, and over what it may not look at. */
function obstacleTo(path: string, searching: boolean): unknown {
  let exists = false;
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats?.isFile()) return stats && !searching ? NOT_A_FILE : NOT_FOUND;
    exists = true;
    accessSync(path, constants.X_OK);
    return undefined;
  } catch (error) {
    if (isShortage(error)) throw error;
    return searching && !exists ? NOT_FOUND : error;
  }
}
