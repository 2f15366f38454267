import { constants } from 'node:os';
import type { ProcessInfo } from './process-table.ts';

/** What is known of a living descendant, even without a process table. */
export type Survivor = Pick<ProcessInfo, 'pid' | 'parent' | 'group' | 'session' | 'startTime' | 'ignoredSignals'>;

const SHELL = /^(ba|da|a|z|k)?sh$/;

/** Whether the process is a shell with no trap for `signal`, which would die of it rather than pass it on. */
export function isShellWithoutTrap({ name, caughtSignals }: ProcessInfo, signal: NodeJS.Signals): boolean {
  return SHELL.test(name) && !includes(caughtSignals, signal);
}

export function ignores({ ignoredSignals }: Survivor, signal: NodeJS.Signals): boolean {
  return includes(ignoredSignals, signal);
}

/** Those of `processes` whose parent is not among them, oldest first. */
export function topLevel<T extends Survivor>(processes: readonly T[]): T[] {
  const pids = new Set(processes.map(({ pid }) => pid));
  return processes.filter(({ parent }) => !pids.has(parent)).sort((a, b) => a.startTime - b.startTime || a.pid - b.pid);
}

function includes(signalMask: number, signal: NodeJS.Signals): boolean {
  return (signalMask & (1 << (constants.signals[signal] - 1))) !== 0;
}
