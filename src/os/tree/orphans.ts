import { setTimeout as delay } from 'node:timers/promises';
import { type Deadline, isOverdue } from '../guardian/deadline.ts';
import { ownChildren } from '../spawn/own-children.ts';
import type { DescendantScanner } from './descendant-scanner.ts';
import { kill } from './kill.ts';
import type { ProcessInfo, Reaper } from './process-table.ts';

const ORPHAN_GRACE_MS = 2000;

/**
 * Stops the descendants that no member could be found for, and resolves with their names. Call it once no member runs.
 * `isSpared` leaves out a child of ours with all that is below it. Past one of `deadlines` they are killed at once.
 */
export async function stopOrphans(
  scanner: DescendantScanner,
  reaper: Reaper,
  isSpared: (pid: number) => boolean = (pid) => ownChildren.has(pid),
  deadlines: readonly Deadline[] = [],
): Promise<string[]> {
  const signalled = new Map<number, string>();
  const killAt = performance.now() + ORPHAN_GRACE_MS;
  const find = (): Promise<ReturnType<typeof findOrphans>> =>
    scanner.readWhole(() => findOrphans(scanner, reaper, isSpared));
  for (let orphans = await find(); orphans.length > 0; orphans = await find()) {
    for (const { pid, name } of orphans) {
      if (performance.now() >= killAt || isOverdue(deadlines)) kill(pid, 'SIGKILL');
      else if (!signalled.has(pid) && kill(pid, 'SIGTERM')) kill(pid, 'SIGCONT');
      signalled.set(pid, name);
    }
    await delay(10);
    reaper.reap();
  }
  return [...signalled.values()];
}

function findOrphans(
  { epoch, table, hiddenElders }: DescendantScanner,
  reaper: Reaper,
  isSpared: (pid: number) => boolean,
): Pick<ProcessInfo, 'pid' | 'name'>[] {
  if (epoch === undefined || reaper.isChildless()) return [];
  const childrenOf = new Map<number, ProcessInfo[]>();
  for (const pid of table.pids()) {
    const info = table.read(pid);
    // An older child was inherited from a shell that exec'd us, such as a `tee` that reads our output.
    if (!info || info.zombie || info.startTime < epoch || isSpared(pid)) continue;
    childrenOf.set(info.parent, [...(childrenOf.get(info.parent) ?? []), info]);
  }
  const below = (pid: number): ProcessInfo[] =>
    (childrenOf.get(pid) ?? []).flatMap((info) => [info, ...below(info.pid)]);
  const hidden = (table.hiddenChildren?.() ?? [])
    .filter((pid) => !hiddenElders.includes(pid) && !isSpared(pid))
    .map((pid) => ({ pid, name: `pid ${pid}` }));
  return [...below(process.pid), ...hidden].filter(({ pid }) => kill(pid, 0));
}
