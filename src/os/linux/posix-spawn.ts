import { constants } from 'node:fs';
import { constants as system } from 'node:os';
import { IS_64_BIT } from '../abi.ts';
import { native } from '../native.ts';
import { pointersTo } from '../spawn/c-strings.ts';
import type { Launched, LaunchRequest } from '../spawn/launcher.ts';
import { closeOnExec, keepOnExec, makeBlocking } from '../stdio/descriptor-flags.ts';
import { systemError } from '../system-error.ts';
import { lendTerminal } from './foreground.ts';
import type { Subreaper } from './reaper.ts';

/*
 * Node forks, which copies the page tables of its whole heap for each child. posix_spawn does not, and takes a fraction
 * of the time. The child is then ours to reap, so this is only for a process that reaps: the CLI on Linux.
 */

const [SETPGROUP, SETSIGDEF, SETSIGMASK, SETSID] = [0x02, 0x04, 0x08, 0x80];
/** More than any libc needs for these opaque structures. */
const OPAQUE_BYTES = 512;
const SIGSET_BYTES = 128;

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

export function canLaunchDirectly({ stdio }: Pick<LaunchRequest, 'stdio'>): boolean {
  return !stdio.includes('pipe') && IS_64_BIT && addChdir() !== undefined;
}

const actions = Buffer.allocUnsafeSlow(OPAQUE_BYTES);
let attributes: Buffer | undefined;

/** Resets every signal: the child would otherwise ignore SIGPIPE, as Node does. */
function makeAttributes(): Buffer {
  const made = Buffer.allocUnsafeSlow(OPAQUE_BYTES);
  attributesInit()?.(made);
  setDefaultSignals()?.(made, Buffer.alloc(SIGSET_BYTES, 0xff));
  return made;
}

export function launchDirectly(request: LaunchRequest, reaper: Subreaper): Launched {
  const { argv, path = argv[0] ?? '', env, detached, ownGroup } = request;
  const pid = new Int32Array(1);
  attributes ??= makeAttributes();
  setFlags()?.(attributes, SETSIGDEF | SETSIGMASK | (detached ? SETSID : ownGroup ? SETPGROUP : 0));
  actionsInit()?.(actions);
  const loan = ownGroup && !detached ? lendTerminal(actions) : undefined;
  // An action cannot name a descriptor at or above the limit on open files, so these are left open for the moment.
  const inherited = request.stdio.flatMap((source, fd) => (source === 'inherit' && fd > 2 ? [fd] : []));
  try {
    inherited.forEach(keepOnExec);
    addActions(request);
    check(posixSpawn()?.(pid, path, actions, attributes, ...pointersTo(argv, env)));
  } catch (error) {
    loan?.takeBack();
    throw error;
  } finally {
    inherited.forEach(closeOnExec);
    actionsDestroy()?.(actions);
  }
  const child = pid[0] as number;
  reaper.noteLaunched(child);
  const exit: Launched['exit'] = new Promise((done) => reaper.onExit(child, done));
  loan?.handOver(child);
  if (loan) void exit.then(loan.takeBack);
  return { pid: child, exit };
}

function addActions({ cwd, stdio, terminal }: LaunchRequest): void {
  if (cwd !== undefined) check(addChdir()?.(actions, cwd));
  // The first terminal that a new session's leader opens becomes its controlling terminal.
  if (terminal !== undefined) check(addOpen()?.(actions, 0, terminal, constants.O_RDWR, 0));
  for (const [fd, source] of stdio.entries()) {
    if (source === 'inherit' && fd > 2) continue;
    // Node makes the pipes that it uses non-blocking, which few programs expect of their stdio.
    if (source === 'inherit') makeBlocking(fd);
    // Duplicating a descriptor onto itself clears its close-on-exec flag.
    if (source !== 'ignore') check(addDup2()?.(actions, typeof source === 'number' ? source : fd, fd));
    else if (fd <= 2) check(addOpen()?.(actions, fd, '/dev/null', constants.O_RDWR, 0));
  }
}

/** These functions return their error number. */
function check(errno: number = system.errno.ENOSYS): void {
  if (errno !== 0) throw systemError(errno);
}
