import { closeSync, constants, fstatSync, lstatSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { closeOnExec, closesOnExec } from './descriptor-flags.ts';
import { fileId } from './output-files.ts';

/*
 * The descriptors above 2 that our caller left open. Node sets close-on-exec on the low ones before any of our code
 * runs, so children would lose those and keep the high ones. They are told from Node's own by what they are.
 */

const O_CLOEXEC = 0o2000000;

let inherited: readonly number[] = [];
/** Those that Node has left as they were, and that certainly are not its own. */
let untouched: readonly number[] = [];

/** Finds them, and keeps them from all children but those that ask. Call it before any file is opened to stay open. */
export function noteInheritedDescriptors(): void {
  const open = listOpen();
  untouched = open.filter(({ fd }) => survivesExec(fd)).map(({ fd }) => fd);
  // Node's first descriptor is its event loop's, which has no file type on Linux.
  const firstOfNode = open.find(({ type }) => type === 0)?.fd;
  const isNodesPipe = ({ fd, inode }: OpenFile): boolean => {
    if (firstOfNode === undefined) return true;
    const hasBothEnds = open.some((other) => other.inode === inode && directionOf(other.fd) !== directionOf(fd));
    return fd > firstOfNode && hasBothEnds && linkOf(process.ppid, fd) !== linkOf(process.pid, fd);
  };
  const isNodes = (file: OpenFile): boolean =>
    file.type === 0 || (file.type === constants.S_IFIFO && isNodesPipe(file));
  inherited = open.filter((file) => untouched.includes(file.fd) || !isNodes(file)).map(({ fd }) => fd);
  for (const fd of untouched) closeOnExec(fd);
}

export function inheritedDescriptors(): readonly number[] {
  return inherited;
}

/** Our stdin, stdout and stderr, and all else that our caller gave us, each under its own number. */
export function ownStdio(): ('inherit' | 'ignore')[] {
  const fds = [0, 1, 2, ...inherited];
  return Array.from({ length: Math.max(...fds) + 1 }, (_, fd) => (fds.includes(fd) ? 'inherit' : 'ignore'));
}

/** Closes those that Node left as they were. A process that Node itself has spawned has no others. */
export function closeInheritedDescriptors(): void {
  for (const fd of untouched) closeSync(fd);
  inherited = untouched = [];
}

interface OpenFile {
  readonly fd: number;
  readonly type: number;
  readonly inode: string;
}

function listOpen(): OpenFile[] {
  const names = attempt(() => readdirSync('/proc/self/fd')) ?? attempt(() => readdirSync('/dev/fd')) ?? [];
  return names
    .map(Number)
    .sort((a, b) => a - b)
    .flatMap((fd) => {
      // The listing's own descriptor is closed by now.
      const stats = fd > 2 ? attempt(() => fstatSync(fd)) : undefined;
      return stats ? [{ fd, type: stats.mode & constants.S_IFMT, inode: fileId(stats) }] : [];
    });
}

function survivesExec(fd: number): boolean {
  const closes = closesOnExec(fd);
  if (closes !== undefined) return !closes;
  const flags = /^flags:\s*(\d+)/m.exec(attempt(() => readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1')) ?? '')?.[1];
  return flags !== undefined && (Number.parseInt(flags, 8) & O_CLOEXEC) === 0;
}

/** The permissions of a link in /proc show whether its descriptor reads or writes. */
function directionOf(fd: number): number | undefined {
  return attempt(() => lstatSync(`/proc/self/fd/${fd}`).mode);
}

function linkOf(pid: number, fd: number): string | undefined {
  return attempt(() => readlinkSync(`/proc/${pid}/fd/${fd}`));
}

function attempt<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch {
    return undefined;
  }
}
