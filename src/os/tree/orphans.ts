import { setTimeout as delay } from 'node:timers/promises';
import { hasProcfs, listPids, type ProcessInfo, readProcess } from '../linux/procfs.ts';
import { isChildless, reap } from '../linux/reaper.ts';
import { ownChildren } from '../spawn/own-children.ts';
import { scanner } from './descendant-scanner.ts';
import { kill } from './kill.ts';

const ORPHAN_GRACE_MS = 2000;

/** Stops the descendants that no member could be found for, at the end of a run. Resolves with their names. */
export async function stopOrphans(): Promise<string[]> {
  const told = new Map<number, string>();
  const killAt = performance.now() + ORPHAN_GRACE_MS;
  for (let orphans = findOrphans(); orphans.length > 0; orphans = findOrphans()) {
    for (const { pid, name } of orphans) {
      if (performance.now() >= killAt) kill(pid, 'SIGKILL');
      else if (!told.has(pid)) kill(pid, 'SIGTERM');
      told.set(pid, name);
    }
    await delay(10);
  }
  reap();
  return [...told.values()];
}

function findOrphans(): ProcessInfo[] {
  const { epoch } = scanner;
  if (!hasProcfs() || epoch === undefined || isChildless()) return [];
  const childrenOf = new Map<number, ProcessInfo[]>();
  for (const pid of listPids()) {
    const info = readProcess(pid);
    // An older child is one that a shell had before it became us, such as the `tee` that takes our output.
    if (!info || info.zombie || info.startTime < epoch || ownChildren.has(pid)) continue;
    childrenOf.set(info.parent, [...(childrenOf.get(info.parent) ?? []), info]);
  }
  const below = (pid: number): ProcessInfo[] =>
    (childrenOf.get(pid) ?? []).flatMap((info) => [info, ...below(info.pid)]);
  return below(process.pid).filter(({ pid }) => kill(pid, 0));
}
