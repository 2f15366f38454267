import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { isatty } from 'node:tty';
import { plainReason } from '../../util/errors.ts';
import { IS_64_BIT } from '../abi.ts';
import { lastErrno, native } from '../native.ts';
import { keepOnExec, makeBlocking } from '../stdio/descriptor-flags.ts';
import { inheritedDescriptors, ownStdio } from '../stdio/inherited.ts';
import { systemError } from '../system-error.ts';
import { pointersTo } from './c-strings.ts';
import { type Launch, SpawnError } from './child.ts';
import { findProgram, type Program } from './find-program.ts';

const execve = native('int execve(const char *path, void *argv, void *envp)');
const setDisposition = native('void *signal(int signal, void *handler)');

/** A signal that is ignored stays so across an exec. */
const IGNORED_BY_NODE = [constants.signals.SIGPIPE, constants.signals.SIGXFSZ];
const PASSED_ON = ['SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGHUP', 'SIGUSR1', 'SIGUSR2', 'SIGALRM'] as const;
const FROM_KEYS: readonly string[] = ['SIGINT', 'SIGQUIT'];

/**
 * Replaces this process with a program, as `env` does. Without native calls it runs the program as a child, and then
 * dies of the same signal or resolves with its exit code. Throws a `SpawnError` if it cannot be run.
 */
export async function becomeProgram(argv: readonly string[], env: Launch['env']): Promise<number> {
  const program = findProgram(argv, { cwd: process.cwd(), env });
  try {
    if (execve() && IS_64_BIT) replaceProcess(program, env);
    return await standIn(program, env);
  } catch (error) {
    throw new SpawnError(argv[0] ?? '', plainReason(error));
  }
}

function replaceProcess({ path, argv }: Program, env: Launch['env']): never {
  process.emit('exit', 0);
  for (const fd of [0, 1, 2]) makeBlocking(fd);
  for (const fd of [0, 1, 2, ...inheritedDescriptors()]) keepOnExec(fd);
  for (const signal of IGNORED_BY_NODE) setDisposition()?.(signal, null);
  execve()?.(path, ...pointersTo(argv, env));
  throw systemError(lastErrno());
}

async function standIn({ path, argv }: Program, env: Launch['env']): Promise<number> {
  const child = spawn(path, argv.slice(1), { argv0: argv[0], env, stdio: ownStdio() });
  // A terminal sends the signals of its keys to the child as well.
  const onTerminal = [0, 1, 2].some(isatty);
  for (const signal of PASSED_ON) {
    const earlier = process.listeners(signal);
    process.on(signal, () => (onTerminal && FROM_KEYS.includes(signal)) || child.kill(signal));
    for (const listener of earlier) process.off(signal, listener);
  }
  const [code, signal] = (await once(child, 'exit')) as [number, NodeJS.Signals | null];
  if (!signal) return code;
  process.removeAllListeners(signal).kill(process.pid, signal);
  return 128 + constants.signals[signal];
}
