import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { isatty } from 'node:tty';
import { noteOwnChild } from '../../os/spawn/own-children.ts';
import { describeExit } from '../../os/spawn/run-briefly.ts';
import { saveTerminalSettings } from '../../os/stdio/terminal-settings.ts';
import { printable } from '../../output/text.ts';
import type { Supervisor } from '../../supervisor/supervisor.ts';
import { ownCommand } from '../boot/launcher.ts';
import type { RunOutput } from './run-output.ts';

/**
 * Undoes what a dashboard may have left: held-back drawing, colours, the alternate screen, no line wrap, no cursor.
 * It enters the alternate screen first, since leaving one that was never entered moves the cursor.
 */
const RESET_SCREEN = '\x1b[?2026l\x1b[0m\x1b[?1049h\x1b[?1049l\x1b[?7h\x1b[?25h';
const STOP_TIMEOUT_MS = 2000;
const QUOTED_CHARACTERS = 500;

/**
 * Gives our terminal to a `jann ui`. It is a process of its own, so that drawing never delays a signal or a lease.
 * Leaving it stops the tree. If it ends in any other way, the run goes on with plain output. Resolves once the terminal
 * is ours again.
 */
export async function showOwnDashboard(supervisor: Supervisor, output: RunOutput, socket: string): Promise<void> {
  const resume = output.holdBack();
  const restoreSettings = saveTerminalSettings(0);
  const isRunOver = (): boolean => supervisor.stopping || supervisor.summary !== undefined;
  try {
    await runDashboard(supervisor, socket);
    resume();
    if (!isRunOver()) supervisor.stop({ signal: 'SIGTERM', reason: 'the dashboard was closed', exitCode: 0 });
  } catch (error) {
    restoreSettings();
    resume(isatty(1) ? RESET_SCREEN : undefined);
    if (!isRunOver()) supervisor.boundary.report('show the dashboard, so the run goes on without it', error);
  }
}

/** Resolves if the dashboard is left with its key, and rejects with the reason for any other end. */
async function runDashboard({ events }: Supervisor, socket: string): Promise<void> {
  const [program, ...args] = [...ownCommand(), 'ui', '--owned-by', socket];
  const dashboard = spawn(program, args, { stdio: ['inherit', 'inherit', 'pipe'] });
  noteOwnChild(dashboard);
  // What it says as it fails would vanish with the alternate screen.
  let said = '';
  dashboard.stderr?.setEncoding('utf8').on('data', (text: string) => {
    said = (said + text).slice(0, QUOTED_CHARACTERS);
  });
  let killTimer: NodeJS.Timeout | undefined;
  const unsubscribe = events.subscribe(({ type }) => {
    if (type !== 'tree-stopping' && type !== 'tree-ended') return;
    dashboard.kill('SIGTERM');
    killTimer ??= setTimeout(() => dashboard.kill('SIGKILL'), STOP_TIMEOUT_MS);
  });
  const [code, signal] = await once(dashboard, 'close').finally(() => {
    unsubscribe();
    clearTimeout(killTimer);
  });
  if (code === 0) return;
  const words = printable(said.replace(/^jann: /, '').replace(/\s+/g, ' ')).trim();
  throw new Error(words || `it ${describeExit({ code, signal })}`);
}
