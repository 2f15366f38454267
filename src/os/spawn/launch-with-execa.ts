import { execa, type Options } from 'execa';
import { onTerminal } from '../stdio/pty.ts';
import type { ExitStatus } from '../tree/process-tree.ts';
import type { Launcher } from './launcher.ts';
import { noteOwnChild } from './own-children.ts';

/** We stop children and read their output ourselves, so execa's handling of both is off. */
const HANDS_OFF = { extendEnv: false, cleanup: false, buffer: false, reject: false } as const;

/** The launcher that works on every platform and for every request. */
export const launchWithExeca: Launcher = ({ argv, path: _, terminal, stdio, ...options }) => {
  const [program = '', ...args] = terminal === undefined ? argv : onTerminal(terminal, argv);
  // Above stderr, execa takes `inherit` only as a number.
  const sources: readonly unknown[] = stdio.map((source, fd) => (source === 'inherit' && fd > 2 ? fd : source));
  const subprocess = execa<Options>(program, args, { ...options, ...HANDS_OFF, stdio: sources as Options['stdio'] });
  const { pid, stdin, stdout, stderr } = subprocess;
  if (pid === undefined) return subprocess.then(({ cause }) => Promise.reject(cause));
  noteOwnChild(subprocess);
  const exit = new Promise<ExitStatus>((done) => subprocess.once('exit', (code, signal) => done({ code, signal })));
  return { pid, exit, stdin, stdout, stderr };
};
