import { kill } from './kill.ts';
import type { ProcessInfo } from './process-table.ts';

const MAX_SCANS = 8;

/**
 * Suspends a process tree, and resolves with a function that continues it. `leader` is its leader's pid, or minus its
 * process group. Parents are suspended first and continued last, so that a shell does not see its job stop.
 */
export async function suspendProcesses(
  list: () => Promise<readonly ProcessInfo[]>,
  leader: number | undefined,
): Promise<() => void> {
  const targets = new Set<number>();
  // The kernel ignores SIGTSTP in a session with no job control. A leader with no group of its own is in our job, and
  // gets SIGTSTP so that it can put the terminal in order first.
  const sharesOurJob = leader !== undefined && leader > 0;
  const suspend = (target: number, inOurJob: boolean): void => {
    targets.add(target);
    kill(target, inOurJob ? 'SIGTSTP' : 'SIGSTOP');
  };
  if (leader !== undefined) suspend(leader, sharesOurJob);
  // One that was still running during a scan may have forked.
  for (let scans = 0, before = -1; scans < MAX_SCANS && targets.size > before; scans++) {
    before = targets.size;
    const processes = [...(await list())].sort((a, b) => a.startTime - b.startTime);
    const ourGroup = sharesOurJob ? processes.find(({ pid }) => pid === leader)?.group : undefined;
    for (const { pid, group } of processes) if (!targets.has(pid)) suspend(pid, group === ourGroup);
  }
  return () => {
    for (const target of [...targets].reverse()) kill(target, 'SIGCONT');
  };
}
