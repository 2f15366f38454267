import { setTimeout as delay } from 'node:timers/promises';
import { census } from './census.ts';
import { kill } from './kill.ts';
import { isLinux, native } from './native.ts';
import { ownChildren } from './own-children.ts';
import { hasProcfs, listPids, type ProcessInfo, readProcess } from './procfs.ts';

const PR_SET_CHILD_SUBREAPER = 36;
const P_ALL = 0;
const [WNOHANG, WEXITED, WNOWAIT] = [1, 4, 0x1000000];
/** Where `si_pid` is in a `siginfo_t`, counted in 32-bit words. */
const SI_PID = ['ia32', 'arm'].includes(process.arch) ? 3 : 4;
const STRAY_GRACE_MS = 2000;

const prctl = native('int prctl(int option, long a, long b, long c, long d)');
const waitid = native('int waitid(int type, int id, void *info, int options)');
const waitpid = native('int waitpid(int pid, void *status, int options)');

/** Becomes the parent of our orphaned descendants, and reaps them. It installs a SIGCHLD handler. */
export function adoptOrphans(): void {
  if (!isLinux || !waitid()) return;
  prctl()?.(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0);
  process.on('SIGCHLD', reap);
  reap();
}

const siginfo = new Int32Array(32);
let retry: NodeJS.Immediate | undefined;

function reap(): void {
  clearImmediate(retry);
  for (;;) {
    // WNOWAIT looks at a dead child without reaping it.
    siginfo.fill(0);
    waitid()?.(P_ALL, 0, siginfo, WEXITED | WNOHANG | WNOWAIT);
    const pid = siginfo[SI_PID];
    if (!pid) return;
    if (ownChildren.has(pid)) {
      retry = setImmediate(reap);
      return;
    }
    waitpid()?.(pid, null, WNOHANG);
  }
}

/** Stops the descendants that no member could be found for, at the end of a run. Resolves with their names. */
export async function stopStrays(): Promise<string[]> {
  const told = new Map<number, string>();
  const killAt = performance.now() + STRAY_GRACE_MS;
  for (let strays = findStrays(); strays.length > 0; strays = findStrays()) {
    for (const { pid, name } of strays) {
      if (performance.now() >= killAt) kill(pid, 'SIGKILL');
      else if (!told.has(pid)) kill(pid, 'SIGTERM');
      told.set(pid, name);
    }
    await delay(10);
  }
  if (isLinux) reap();
  return [...told.values()];
}

function findStrays(): ProcessInfo[] {
  const { epoch } = census;
  if (!hasProcfs() || epoch === undefined) return [];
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
