import { constants } from 'node:os';
import { isLinux, native } from '../native.ts';
import { ownChildren } from '../spawn/own-children.ts';
import { makePipe, readDescriptor } from '../stdio/pipe.ts';
import type { ExitStatus } from '../tree/process-tree.ts';

const PR_SET_CHILD_SUBREAPER = 36;
const P_ALL = 0;
const CLD_EXITED = 1;
const [WNOHANG, WEXITED, WNOWAIT] = [1, 4, 0x1000000];
/** Where these fields are in a `siginfo_t`, counted in 32-bit words. */
const SI_CODE = 2;
const SI_PID = ['ia32', 'arm'].includes(process.arch) ? 3 : 4;
const SI_STATUS = SI_PID + 2;

const prctl = native('int prctl(int option, long a, long b, long c, long d)');
const waitid = native('int waitid(int type, int id, void *info, int options)');
const waitpid = native('int waitpid(int pid, void *status, int options)');

const siginfo = new Int32Array(32);
const awaited = new Map<number, (status: ExitStatus) => void>();
let retry: NodeJS.Immediate | undefined;
let reaping = false;

/** Becomes the parent of our orphaned descendants, and reaps them. It installs a SIGCHLD handler, and the process must end itself. */
export function adoptOrphans(): void {
  const pipe = isLinux && waitid() ? makePipe() : undefined;
  if (!pipe) return;
  prctl()?.(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0);
  reaping = true;
  process.on('SIGCHLD', reap);
  // A signal handler does not keep the event loop alive, and a child may have closed its pipes. This one never ends.
  readDescriptor(pipe.read, 'pipe', () => {});
  reap();
}

export function isReaping(): boolean {
  return reaping;
}

/** Whether we are known to have no child at all, and so no descendant. */
export function isChildless(): boolean {
  return reaping && waitid()?.(P_ALL, 0, siginfo, WEXITED | WNOHANG | WNOWAIT) === -1;
}

/** The end of a child that Node did not start. */
export function exitOf(pid: number): Promise<ExitStatus> {
  return new Promise((resolve) => awaited.set(pid, resolve));
}

export function reap(): void {
  clearImmediate(retry);
  while (reaping) {
    // WNOWAIT looks at a dead child without reaping it.
    siginfo[SI_PID] = 0;
    waitid()?.(P_ALL, 0, siginfo, WEXITED | WNOHANG | WNOWAIT);
    const [pid, status = 0] = [siginfo[SI_PID], siginfo[SI_STATUS]];
    if (!pid) return;
    if (ownChildren.has(pid)) {
      retry = setImmediate(reap);
      return;
    }
    waitpid()?.(pid, null, WNOHANG);
    awaited.get(pid)?.(siginfo[SI_CODE] === CLD_EXITED ? { code: status, signal: null } : killedBy(status));
    awaited.delete(pid);
  }
}

/** A real-time signal has no name, and is given as a shell would give it. */
function killedBy(number: number): ExitStatus {
  const signal = Object.entries(constants.signals).find(([, candidate]) => candidate === number)?.[0];
  return signal ? { code: null, signal: signal as NodeJS.Signals } : { code: 128 + number, signal: null };
}
