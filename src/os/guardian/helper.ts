import { spawn } from 'node:child_process';
import { closeSync } from 'node:fs';
import { Socket } from 'node:net';
import { canLaunchDirectly, launchDirectly } from '../linux/posix-spawn.ts';
import { hasProcfs } from '../linux/procfs.ts';
import type { LaunchRequest } from '../spawn/launcher.ts';
import { noteOwnChild } from '../spawn/own-children.ts';
import { makePipe } from '../stdio/pipe.ts';
import { markLocation, NO_MARK, withMark } from '../tree/mark.ts';
import { GUARDIAN_SCRIPT } from './script.ts';

export const GUARDIAN_SHELL = '/bin/sh';
export const GUARDIAN_PATH: string = `/usr/bin:/bin:${process.env.PATH}`;

/** The guardian's process. It does not keep the event loop alive. */
export interface Helper {
  readonly pid: number;
  readonly input: Socket;
  readonly exit: Promise<unknown>;
}

type Request = Omit<LaunchRequest, 'stdio'>;

/**
 * It has a session of its own, none of our output, and no "jann" in its command line for `pkill -f` to match.
 * It bears no mark, or the guardian of a jann that runs this one would kill it before it has done its work.
 */
export function startHelper(): Helper | undefined {
  const { file, label, prefix } = markLocation();
  const argv = [GUARDIAN_SHELL, '-c', 'eval "$SCRIPT"', 'guardian', hasProcfs() ? file : '', label, prefix];
  const helper = withMark(NO_MARK, (variables) => {
    const request = {
      argv,
      cwd: '/',
      detached: true,
      env: { ...process.env, ...variables, SCRIPT: GUARDIAN_SCRIPT, PATH: GUARDIAN_PATH },
    };
    return canLaunchDirectly({ ...request, stdio: [] }) ? startDirectly(request) : startThroughNode(request);
  });
  helper?.input.on('error', () => {}).unref();
  void helper?.exit.then(() => helper.input.destroy());
  return helper;
}

function startDirectly(request: Request): Helper | undefined {
  const pipe = makePipe();
  if (!pipe) return undefined;
  try {
    const { pid, exit } = launchDirectly({ ...request, stdio: [pipe.read, 'ignore', 'ignore'] });
    return { pid, exit, input: new Socket({ fd: pipe.write, readable: false }) };
  } catch {
    closeSync(pipe.write);
    return undefined;
  } finally {
    closeSync(pipe.read);
  }
}

function startThroughNode({ argv: [program = '', ...args], ...options }: Request): Helper | undefined {
  const child = spawn(program, args, { ...options, stdio: ['pipe', 'ignore', 'ignore'] }).on('error', () => {});
  child.unref();
  noteOwnChild(child);
  const exit = new Promise((resolve) => child.once('exit', resolve));
  return child.pid === undefined ? undefined : { pid: child.pid, input: child.stdin as Socket, exit };
}
