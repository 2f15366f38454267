import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { execa, type Options } from 'execa';
import { realtimeSignalOf } from '../linux/libuv-status.ts';
import { onTerminal } from '../stdio/pty.ts';
import type { ExitStatus } from '../tree/process-tree.ts';
import type { Launched, Launcher } from './launcher.ts';
import { noteOwnChild } from './own-children.ts';

/** We stop children and read their output ourselves, so execa's handling of both is off. */
const HANDS_OFF = { extendEnv: false, cleanup: false, buffer: false, reject: false } as const;

/** The launcher that works on every platform and for every request. */
export const launchWithExeca: Launcher = ({ argv, path: _, terminal, stdio, ...options }) => {
  const [program = '', ...args] = terminal === undefined ? argv : onTerminal(terminal, argv);
  // execa always enters a directory by its name, so it cannot leave a child in ours.
  if (options.cwd === undefined) {
    const child = spawn(program, args, { ...options, stdio: [...stdio] });
    return follow(child) ?? once(child, 'error').then(([error]) => Promise.reject(error));
  }
  // Above stderr, execa takes `inherit` only as a number.
  const sources: readonly unknown[] = stdio.map((source, fd) => (source === 'inherit' && fd > 2 ? fd : source));
  const subprocess = execa<Options>(program, args, { ...options, ...HANDS_OFF, stdio: sources as Options['stdio'] });
  return follow(subprocess) ?? subprocess.then(({ cause }) => Promise.reject(cause));
};

/** Returns nothing if the child could not be started. */
function follow(child: ChildProcess): Launched | undefined {
  const { pid, stdin, stdout, stderr } = child;
  if (pid === undefined) return undefined;
  noteOwnChild(child);
  const exit = new Promise<ExitStatus>((done) =>
    child.once('exit', (code, signal) => {
      const realtime = code === 0 ? realtimeSignalOf(pid) : undefined;
      done({ code: realtime ? 128 + realtime : code, signal });
    }),
  );
  return { pid, exit, stdin, stdout, stderr };
}
