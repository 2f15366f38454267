import { hasProcfs, readProcFile } from '../linux/procfs.ts';
import { native } from '../native.ts';

/*
 * A mark is a number that a child hands down to all its descendants, and by which they are found once they have
 * left its process group and lost their parent. It travels as the soft limit on file locks, which Linux has not
 * enforced since 2.4.25: a limit survives `setsid`, `env -i` and servers that overwrite their environment with a
 * title. Where limits cannot be set it travels in the environment.
 */

const RLIMIT_LOCKS = 10;
const UNLIMITED = 2n ** 64n - 1n;
const VARIABLE = 'JANN_MARK';
const SERIAL_DIGITS = 8;

const getrlimit = native('int getrlimit(int resource, void *limit)');
const setrlimit = native('int setrlimit(int resource, const void *limit)');

/** The first ten digits of each of this process's marks. */
const runId = String(1e9 + Math.floor(Math.random() * 8e9));
let serial = 0;
let ownLimit: BigUint64Array | null | undefined;

/** This process's own limit, if marks can travel as limits. */
function limitToRestore(): BigUint64Array | null {
  if (ownLimit === undefined) {
    const limit = new BigUint64Array(2);
    const readable = hasProcfs() && getrlimit()?.(RLIMIT_LOCKS, limit) === 0 && readProcFile('self', 'limits');
    ownLimit = readable && limit[1] === UNLIMITED ? limit : null;
  }
  return ownLimit;
}

/** Takes the place of an inherited mark. No run's marks begin like it. */
export const NO_MARK: string = '9'.repeat(17);

export function newMark(): string {
  serial = (serial + 1) % 10 ** SERIAL_DIGITS;
  return runId + String(serial).padStart(SERIAL_DIGITS, '0');
}

/** Calls `spawn`, which must start its child before it returns and add `variables` to the child's environment. */
export function withMark<T>(mark: string, spawn: (variables?: Record<string, string>) => T): T {
  const own = limitToRestore();
  if (!own) return spawn({ [VARIABLE]: mark });
  setrlimit()?.(RLIMIT_LOCKS, new BigUint64Array([BigInt(mark), UNLIMITED]));
  try {
    return spawn();
  } finally {
    setrlimit()?.(RLIMIT_LOCKS, own);
  }
}

/** Where marks show: the file under /proc/PID, the text just before a mark there, and that with the start of ours. */
export function markLocation(): { file: string; label: string; prefix: string } {
  const [file, label] = limitToRestore() ? ['limits', 'Max file locks'.padEnd(26)] : ['environ', `${VARIABLE}=`];
  return { file, label, prefix: label + runId };
}

export function readMark(pid: number): string | undefined {
  const { file, label, prefix } = markLocation();
  const text = readProcFile(pid, file) ?? '';
  const at = text.indexOf(prefix);
  return at < 0 ? undefined : text.slice(at + label.length, at + prefix.length + SERIAL_DIGITS);
}
