import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { noteOwnChild } from '../spawn/own-children.ts';

const PS_PROGRAMS = ['/bin/ps', '/usr/bin/ps'];
const PS_TIMEOUT_MS = 5000;

/** Runs ps. Rejects if it could not be started, and resolves with `undefined` if it did not end by itself. */
export type RunPs = (args: readonly string[]) => Promise<{ readonly code: number; readonly text: string } | undefined>;

/** The system's ps, if it has one. */
export function systemPs(): RunPs | undefined {
  const program = PS_PROGRAMS.find((path) => existsSync(path));
  return program === undefined ? undefined : (args) => run(program, args);
}

function run(program: string, args: readonly string[]): ReturnType<RunPs> {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, {
      cwd: '/',
      // The user's variables would change its options, its width and how it writes times.
      env: { LC_ALL: 'C', TZ: 'UTC' },
      // Ctrl-C must not reach it: that is when it is needed.
      detached: true,
      stdio: ['ignore', 'pipe', 'ignore'],
    }).on('error', reject);
    if (child.pid === undefined) return;
    noteOwnChild(child);
    const timer = setTimeout(() => child.kill('SIGKILL'), PS_TIMEOUT_MS);
    let text = '';
    child.stdout.setEncoding('utf8').on('data', (chunk: string) => {
      text += chunk;
    });
    child.on('close', (code) => {
      clearTimeout(timer);
      resolve(code === null ? undefined : { code, text });
    });
  });
}
