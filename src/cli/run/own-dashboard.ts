import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { noteOwnChild } from '../../os/spawn/own-children.ts';
import type { Supervisor } from '../../supervisor/supervisor.ts';
import type { RunOutput } from './run-output.ts';

/**
 * Gives our terminal to a `jann ui`, whose end stops the tree. It is a process of its own, so that drawing never
 * delays a signal or a lease. Resolves once the terminal is ours again.
 */
export async function showOwnDashboard(supervisor: Supervisor, output: RunOutput, socket: string): Promise<void> {
  const resume = output.holdBack();
  const args = [...process.execArgv, process.argv[1] as string, 'ui', '--owned-by', socket];
  const dashboard = spawn(process.execPath, args, { stdio: 'inherit' });
  noteOwnChild(dashboard);
  const unsubscribe = supervisor.events.subscribe(
    ({ type }) => (type === 'tree-stopping' || type === 'tree-ended') && dashboard.kill('SIGTERM'),
  );
  const [code] = await once(dashboard, 'exit');
  unsubscribe();
  resume();
  if (!supervisor.stopping)
    supervisor.stop({ signal: 'SIGTERM', reason: 'the dashboard was closed', exitCode: code === 0 ? 0 : 1 });
}
