import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Platform } from '../platform.ts';
import type { FastLauncher, LaunchRequest } from '../spawn/launcher.ts';
import { noteOwnChild } from '../spawn/own-children.ts';
import { makePipe } from '../stdio/pipe.ts';
import { NO_MARK } from '../tree/marks.ts';
import { GUARDIAN_SCRIPT } from './script.ts';
import { GUARDIAN_TAG } from './sweep-script.ts';

const GUARDIAN_SHELL = '/bin/sh';
/** The last two are where NixOS and Guix keep their programs. */
const GUARDIAN_PATH = '/usr/bin:/bin:/usr/local/bin:/run/current-system/sw/bin:/run/current-system/profile/bin';

/** The guardian's process. It does not keep the event loop alive. */
export interface Helper {
  readonly pid: number;
  readonly input: Socket;
  readonly exit: Promise<unknown>;
}

type Request = Omit<LaunchRequest, 'stdio'>;

/**
 * Starts the guardian's process. It has its own session, holds none of our output, and has no "jann" in its command
 * line for `pkill -f` to match. It carries no mark: if another jann runs this one, the outer guardian would
 * otherwise kill it before it has done its work.
 * It gets none of our variables, since TMOUT, SHELLOPTS, exported functions and others change what a shell does.
 */
export function startHelper({ marks, fastLauncher }: Platform): Helper | Promise<never> | undefined {
  if (!existsSync(GUARDIAN_SHELL)) return undefined;
  const { places, withMark } = marks.carrier;
  const files = places.flatMap(({ file }) => file ?? []).join(' ');
  const settings = [String(process.pid), GUARDIAN_TAG, marks.hostId, files, ...places.map(({ label }) => label)];
  const argv = [GUARDIAN_SHELL, '-c', 'eval "$SCRIPT"', 'guardian', ...settings];
  const request = {
    argv,
    cwd: '/',
    detached: true,
    env: { SCRIPT: GUARDIAN_SCRIPT, PATH: GUARDIAN_PATH, LC_ALL: 'C' },
  };
  const launcher = fastLauncher?.({ ...request, stdio: [] });
  const helper = withMark(NO_MARK, () => (launcher && startDirectly(request, launcher)) ?? startThroughNode(request));
  if (helper instanceof Promise) return helper;
  helper.input.on('error', () => {}).unref();
  void helper.exit.then(() => helper.input.destroy());
  return helper;
}

/** What the guardian cannot do on this machine. */
export function guardianWarnings(hasLocks: boolean): string[] {
  const warnings: string[] = [];
  const hasShell = existsSync(GUARDIAN_SHELL);
  // When PID 1 dies, the kernel kills the rest.
  if (process.pid !== 1 && !hasShell) {
    warnings.push(`${GUARDIAN_SHELL} is missing, so members would outlive jann if it were killed`);
  }
  if (hasLocks && !(hasShell && GUARDIAN_PATH.split(':').some((directory) => existsSync(`${directory}/sleep`)))) {
    warnings.push(`${GUARDIAN_SHELL} or sleep is missing, so members would outlive their lock if jann were frozen`);
  }
  return warnings;
}

function startDirectly(request: Request, launch: FastLauncher): Helper | undefined {
  const pipe = makePipe();
  if (!pipe) return undefined;
  try {
    const { pid, exit } = launch({ ...request, stdio: [pipe.read, 'ignore', 'ignore'] });
    return { pid, exit, input: new Socket({ fd: pipe.write, readable: false }) };
  } catch (error) {
    closeSync(pipe.write);
    throw error;
  } finally {
    closeSync(pipe.read);
  }
}

function startThroughNode({ argv: [program = '', ...args], ...options }: Request): Helper | Promise<never> {
  const child = spawn(program, args, { ...options, stdio: ['pipe', 'ignore', 'ignore'] }).on('error', () => {});
  if (child.pid === undefined) return once(child, 'error').then(([error]) => Promise.reject(error));
  child.unref();
  noteOwnChild(child);
  const exit = new Promise((resolve) => child.once('exit', resolve));
  return { pid: child.pid, input: child.stdin as Socket, exit };
}
