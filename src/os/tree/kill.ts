import { errorCode } from '../../util/errors.ts';

/**
 * Signals a process, or the process group `-target`, and says whether it was reached.
 * The targets 0, 1 and -1 mean our own group, init and everybody: those are never signalled.
 */
export function kill(target: number, signal: NodeJS.Signals | number): boolean {
  if (!Number.isInteger(target) || Math.abs(target) <= 1 || Math.abs(target) === process.pid) return false;
  try {
    return process.kill(target, signal);
  } catch {
    return false;
  }
}

/** Whether there is a process with this pid, even a zombie or another user's. */
export function exists(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
}

/** Whether the process exists, and we are not permitted to signal it. */
export function isForbidden(pid: number): boolean {
  return pid > 1 && !kill(pid, 0) && exists(pid);
}
