import { closeSync, openSync, readFileSync } from 'node:fs';
import { errorCode } from '../../util/errors.ts';
import { isShortage } from '../../util/shortage.ts';
import { abi, IS_64_BIT } from '../abi.ts';
import { native } from '../native.ts';
import { systemError } from '../system-error.ts';

/** Who gives way when descriptors run short: `low` first, and `high` last. */
export type Priority = 'low' | 'normal' | 'high';

/** How many descriptors a spawn leaves free. No spawn takes the last ones, which scans and control connections need. */
const RESERVE: Record<Priority, number> = { low: 96, normal: 64, high: 48 };
/** Under a lower limit the reserve shrinks in proportion. */
const FULL_RESERVE_FROM = 256;

const getrlimit = native('int getrlimit(int resource, void *limit)');

/** Our soft limit on open files, or `Infinity` if it cannot be found out. */
export function openFileLimit(): number {
  const limits = new BigUint64Array(2);
  if (IS_64_BIT && getrlimit()?.(abi.RLIMIT_NOFILE, limits) === 0) return Number(limits[0]);
  try {
    return Number(/^Max open files\s+(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1] ?? Infinity);
  } catch {
    return Infinity;
  }
}

/**
 * Throws EMFILE if the descriptors that are open reach into the reserve. The kernel gives out the lowest free number,
 * so keeping children's descriptors below a number keeps all those above it free, with no counting.
 */
export function checkDescriptorReserve(priority: Priority): void {
  const limit = openFileLimit();
  if (lowestFreeDescriptor() > limit - RESERVE[priority] * Math.min(limit / FULL_RESERVE_FROM, 1))
    throw systemError('EMFILE');
}

function lowestFreeDescriptor(): number {
  try {
    const fd = openSync('/', 'r');
    closeSync(fd);
    return fd;
  } catch (error) {
    if (isShortage(error)) throw error;
    // A sandbox may hide the root directory. The spawn then goes ahead.
    return 0;
  }
}

/** Names the limit that a failed call has met, if it has met one. */
export function describeShortage(error: unknown): string | undefined {
  switch (errorCode(error)) {
    case 'EMFILE': {
      const limit = openFileLimit();
      return `too many open files: jann's limit${Number.isFinite(limit) ? ` of ${limit}` : ''} is used up (ulimit -n)`;
    }
    case 'ENFILE':
      return "too many open files: the system's limit is used up (fs.file-max)";
    case 'EAGAIN':
      return "too many processes: the limit is used up (ulimit -u, or the cgroup's pids.max)";
    case 'ENOMEM':
      return "not enough memory (ulimit -v, or the cgroup's memory.max)";
    default:
      return undefined;
  }
}
