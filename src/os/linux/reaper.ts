import { constants } from 'node:os';
import { native } from '../native.ts';
import { ownChildren } from '../spawn/own-children.ts';
import { makePipe, readDescriptor } from '../stdio/pipe.ts';
import type { Reaper } from '../tree/process-table.ts';
import type { ExitStatus } from '../tree/process-tree.ts';
import { listChildren } from './procfs.ts';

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

/** Reaps as a child subreaper: Linux makes us, rather than init, the parent of our orphaned descendants. */
export class Subreaper implements Reaper {
  active = false;
  readonly #listeners = new Map<number, (status: ExitStatus) => void>();
  readonly #launched = new Set<number>();
  /** Whether the kernel has agreed to give us the orphans among our descendants. */
  #adopts = false;
  #retry: NodeJS.Immediate | undefined;

  start(): void {
    const pipe = !this.active && waitid() ? makePipe() : undefined;
    if (!pipe) return;
    this.#adopts = prctl()?.(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) === 0;
    this.active = true;
    process.on('SIGCHLD', () => this.reap());
    // A signal handler does not keep the event loop alive. Reading a pipe that nobody writes to does.
    readDescriptor(pipe.read, 'pipe', () => {});
    this.reap();
  }

  isChildless(): boolean {
    return this.active && waitid()?.(P_ALL, 0, siginfo, WEXITED | WNOHANG | WNOWAIT) === -1;
  }

  isOwnChild(pid: number): boolean {
    return this.#launched.has(pid) || ownChildren.has(pid);
  }

  hasOnlyOwnChildren(former: ReadonlySet<number>): boolean {
    const isOwn = (pid: number): boolean => this.isOwnChild(pid) && !former.has(pid);
    return this.#adopts && listChildren()?.every(isOwn) === true;
  }

  /** For a child that we have started without Node. */
  noteLaunched(pid: number): void {
    this.#launched.add(pid);
  }

  onExit(pid: number, listener: (status: ExitStatus) => void): void {
    this.#listeners.set(pid, listener);
  }

  reap(): void {
    clearImmediate(this.#retry);
    while (this.active) {
      // WNOWAIT looks at a dead child without reaping it.
      siginfo[SI_PID] = 0;
      waitid()?.(P_ALL, 0, siginfo, WEXITED | WNOHANG | WNOWAIT);
      const [pid, status = 0] = [siginfo[SI_PID], siginfo[SI_STATUS]];
      if (!pid) return;
      // Node has to reap this one. Until it does, waitid shows no other.
      if (ownChildren.has(pid)) {
        this.#retry = setImmediate(() => this.reap());
        return;
      }
      waitpid()?.(pid, null, WNOHANG);
      this.#launched.delete(pid);
      this.#listeners.get(pid)?.(siginfo[SI_CODE] === CLD_EXITED ? { code: status, signal: null } : killedBy(status));
      this.#listeners.delete(pid);
    }
  }
}

/** A real-time signal has no name, so it is reported as a shell would: as the exit code 128 + its number. */
function killedBy(number: number): ExitStatus {
  const signal = Object.entries(constants.signals).find(([, candidate]) => candidate === number)?.[0];
  return signal ? { code: null, signal: signal as NodeJS.Signals } : { code: 128 + number, signal: null };
}
