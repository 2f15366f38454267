import { closeSync, openSync, readdirSync, readSync } from 'node:fs';
import { isShortage } from '../../util/shortage.ts';
import { GUARDIAN_TAG } from '../guardian/sweep-script.ts';
import { withSpareDescriptor } from '../spare-descriptor.ts';
import type { Marks } from '../tree/marks.ts';
import type { ProcessInfo, ProcessTable } from '../tree/process-table.ts';

/** /proc counts CPU time in these ticks on every Linux, whatever the kernel's own tick rate. */
const TICKS_PER_SECOND = 100;

let failedReads = 0;

/** Whether /proc is there and shows our own PID namespace: after `unshare --pid` alone it shows another. */
export function hasProcfs(): boolean {
  return Number.parseInt(readProcFile('self', 'stat') ?? '', 10) === process.pid;
}

export function procfsTable(marks: Marks): ProcessTable {
  return {
    pids: listPids,
    failedReads: () => failedReads,
    isGuardian: (pid) => readProcFile(pid, 'cmdline')?.split('\0').includes(GUARDIAN_TAG) === true,
    hiddenChildren: () => (listChildren() ?? []).filter((pid) => !readProcFile(pid, 'stat')),
    read: readProcess,
    markOf: (pid) => marks.find(({ file }) => file && readProcFile(pid, file)),
    residentBytes(pid) {
      const kibibytes = /^VmRSS:\s*(\d+)/m.exec(readProcFile(pid, 'status') ?? '')?.[1];
      return kibibytes === undefined ? undefined : Number(kibibytes) * 1024;
    },
  };
}

export function listPids(): number[] {
  return (attemptRead(() => readdirSync('/proc')) ?? []).map(Number).filter(Number.isInteger);
}

/** The children of our main thread, which is the one that is given orphans. Not every kernel lists them. */
export function listChildren(): number[] | undefined {
  return readProcFile('self', `task/${process.pid}/children`)?.split(' ').filter(Boolean).map(Number);
}

const scratch = Buffer.allocUnsafeSlow(16 * 1024);

/** The text of /proc/PID/FILE, or `undefined` if the process is gone or not ours to read. */
export function readProcFile(pid: number | 'self', file: string): string | undefined {
  return attemptRead(() => {
    const fd = openSync(`/proc/${pid}/${file}`, 'r');
    try {
      let text = '';
      for (let length = readSync(fd, scratch); length > 0; length = readSync(fd, scratch)) {
        text += scratch.toString('latin1', 0, length);
      }
      return text;
    } finally {
      closeSync(fd);
    }
  });
}

function attemptRead<T>(read: () => T): T | undefined {
  try {
    return withSpareDescriptor(read);
  } catch (error) {
    if (isShortage(error)) failedReads++;
    return undefined;
  }
}

export function readProcess(pid: number): ProcessInfo | undefined {
  const stat = readProcFile(pid, 'stat');
  if (!stat) return undefined;
  // The name may hold spaces and brackets, so fields are counted from its end, by their numbers in proc(5).
  const nameEnd = stat.lastIndexOf(')');
  const fields = stat.slice(nameEnd + 2).split(' ');
  const field = (position: number): number => Number(fields[position - 3]);
  return {
    pid,
    name: stat.slice(stat.indexOf('(') + 1, nameEnd),
    parent: field(4),
    group: field(5),
    session: field(6),
    startTime: field(22),
    // The first thread shows as a zombie while the others still run and hold the process's files.
    zombie: (fields[0] === 'Z' || fields[0] === 'X') && field(20) <= 1,
    running: fields[0] === 'R',
    ignoredSignals: field(33),
    caughtSignals: field(34),
    cpuSeconds: (field(14) + field(15) + field(16) + field(17)) / TICKS_PER_SECOND,
  };
}
