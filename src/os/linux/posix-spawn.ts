import { accessSync, constants, statSync } from 'node:fs';
import { constants as system } from 'node:os';
import { resolve } from 'node:path';
import { getSystemErrorName } from 'node:util';
import { addressOf, native } from '../native.ts';
import type { Launched, LaunchRequest } from '../spawn/launcher.ts';
import type { Reaper } from '../tree/process-table.ts';

/*
 * Node forks, which copies the page tables of its whole heap for each child. posix_spawn does not, and takes a fraction
 * of the time. The child is then ours to reap, so this is only for a process that reaps: the CLI on Linux.
 */

const [SETSIGDEF, SETSIGMASK, SETSID] = [0x04, 0x08, 0x80];
/** More than any libc needs for these opaque structures. */
const OPAQUE_BYTES = 512;
const SIGSET_BYTES = 128;
const DEFAULT_PATH = '/usr/bin:/bin';

const posixSpawn = native(
  'int posix_spawn(void *pid, const char *path, void *actions, void *attributes, void *argv, void *envp)',
);
const actionsInit = native('int posix_spawn_file_actions_init(void *actions)');
const actionsDestroy = native('int posix_spawn_file_actions_destroy(void *actions)');
const addDup2 = native('int posix_spawn_file_actions_adddup2(void *actions, int from, int to)');
const addOpen = native(
  'int posix_spawn_file_actions_addopen(void *actions, int fd, const char *path, int flags, int mode)',
);
const addChdir = native('int posix_spawn_file_actions_addchdir_np(void *actions, const char *path)');
const attributesInit = native('int posix_spawnattr_init(void *attributes)');
const setFlags = native('int posix_spawnattr_setflags(void *attributes, short flags)');
const setDefaultSignals = native('int posix_spawnattr_setsigdefault(void *attributes, void *signals)');

export function canLaunchDirectly({ stdio, detached }: Pick<LaunchRequest, 'stdio' | 'detached'>): boolean {
  const plain = stdio.every((source) => source === 'ignore' || typeof source === 'number');
  return plain && detached && /64$/.test(process.arch) && addChdir() !== undefined;
}

const actions = Buffer.allocUnsafeSlow(OPAQUE_BYTES);
let attributes: Buffer | undefined;

/** Gives the child its own session, and resets every signal: it would otherwise ignore SIGPIPE, as Node does. */
function makeAttributes(): Buffer {
  const made = Buffer.allocUnsafeSlow(OPAQUE_BYTES);
  attributesInit()?.(made);
  setDefaultSignals()?.(made, Buffer.alloc(SIGSET_BYTES, 0xff));
  setFlags()?.(made, SETSIGDEF | SETSIGMASK | SETSID);
  return made;
}

export function launchDirectly({ argv, cwd, env, stdio }: LaunchRequest, reaper: Reaper): Launched {
  const path = findProgram(argv[0] ?? '', env.PATH ?? DEFAULT_PATH, cwd);
  const variables: string[] = [];
  for (const name in env) if (env[name] !== undefined) variables.push(`${name}=${env[name]}`);
  const pid = new Int32Array(1);
  const spawn = (program: string, words: readonly string[]): number => {
    attributes ??= makeAttributes();
    const [argvPointers, envPointers] = pointersTo(words, variables);
    return posixSpawn()?.(pid, program, actions, attributes, argvPointers, envPointers) ?? system.errno.ENOSYS;
  };

  actionsInit()?.(actions);
  try {
    addChdir()?.(actions, cwd);
    for (const [fd, source] of stdio.entries()) {
      if (typeof source === 'number') addDup2()?.(actions, source, fd);
      else addOpen()?.(actions, fd, '/dev/null', constants.O_RDWR, 0);
    }
    let errno = spawn(path, argv);
    // As for execvp, a file with no #! line is a shell script.
    if (errno === system.errno.ENOEXEC) errno = spawn('/bin/sh', ['/bin/sh', path, ...argv.slice(1)]);
    if (errno !== 0) throw systemError(errno);
  } finally {
    actionsDestroy()?.(actions);
  }
  return { pid: pid[0] as number, exit: new Promise((done) => reaper.onExit(pid[0] as number, done)) };
}

/** The strings of the latest call. It is kept here so that it cannot be collected while C reads it. */
let strings = Buffer.allocUnsafeSlow(0);

/** Two C arrays of strings, each ending in NULL. They are valid until the next call. */
function pointersTo(first: readonly string[], second: readonly string[]): [BigUint64Array, BigUint64Array] {
  const text = `${[...first, ...second].join('\0')}\0`;
  if (strings.length < text.length * 3) strings = Buffer.allocUnsafeSlow(text.length * 3);
  const length = strings.write(text);
  const base = addressOf(strings);
  let offset = 0;
  const pointers = ({ length: count }: readonly string[]): BigUint64Array => {
    const array = new BigUint64Array(count + 1);
    for (let index = 0; index < count; index++, offset = strings.indexOf(0, offset) + 1)
      array[index] = base + BigInt(offset);
    return array;
  };
  const arrays: [BigUint64Array, BigUint64Array] = [pointers(first), pointers(second)];
  if (offset !== length) throw new Error('an argument or a variable holds a NUL');
  return arrays;
}

/** Searches the child's PATH. posix_spawnp would search ours. */
function findProgram(program: string, searchPath: string, cwd: string): string {
  if (program.includes('/')) return program;
  let errno: number = system.errno.ENOENT;
  for (const directory of searchPath.split(':')) {
    const path = resolve(cwd, directory, program);
    try {
      if (!statSync(path, { throwIfNoEntry: false })?.isFile()) continue;
      accessSync(path, constants.X_OK);
      return path;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).syscall === 'access') errno = system.errno.EACCES;
    }
  }
  throw systemError(errno);
}

function systemError(errno: number): Error {
  const code = getSystemErrorName(-errno);
  return Object.assign(new Error(code), { code, errno: -errno });
}
