import { existsSync } from 'node:fs';
import { native } from '../native.ts';
import { IN_PROC_ENVIRON, type MarkCarrier } from '../tree/marks.ts';
import { readProcFile } from './procfs.ts';

const RLIMIT_LOCKS = 10;
const UNLIMITED = 2n ** 64n - 1n;
const IN_LIMITS = { file: 'limits', label: 'Max file locks'.padEnd(26) };
const PRLIMIT_PROGRAMS = ['/usr/bin/prlimit', '/bin/prlimit'];

const getrlimit = native('int getrlimit(int resource, void *limit)');
const setrlimit = native('int setrlimit(int resource, const void *limit)');
const prlimit = native('int prlimit(int pid, int resource, const void *limit, void *old)');

const limitOf = (mark: string): BigUint64Array => new BigUint64Array([BigInt(mark), UNLIMITED]);

/**
 * Carries a mark as the soft limit on file locks, which Linux has not enforced since 2.4.25. A limit survives
 * `setsid`, `env -i` and servers that overwrite their environment with a title. Where that limit cannot be set or
 * read back, the environment is used. `ownsProcess` says that no code but ours starts children in this process.
 */
export function markCarrier(ownsProcess: boolean): MarkCarrier {
  const ownLimit = new BigUint64Array(2);
  const readable = getrlimit()?.(RLIMIT_LOCKS, ownLimit) === 0 && readProcFile('self', 'limits');
  if (!readable || ownLimit[1] !== UNLIMITED) return IN_PROC_ENVIRON;
  return ownsProcess ? inheritedLimit(ownLimit) : limitSetOnChild();
}

/** Sets our own limit for the moment of the spawn. A child that another thread started meanwhile would get it too. */
function inheritedLimit(ownLimit: BigUint64Array): MarkCarrier {
  return {
    places: [IN_LIMITS],
    isLasting: true,
    withMark(mark, spawn) {
      setrlimit()?.(RLIMIT_LOCKS, limitOf(mark));
      try {
        return spawn();
      } finally {
        setrlimit()?.(RLIMIT_LOCKS, ownLimit);
      }
    },
  };
}

/** Sets the child's limit once it runs. What it has forked by then has the mark in its environment only. */
function limitSetOnChild(): MarkCarrier {
  const program = PRLIMIT_PROGRAMS.find((path) => existsSync(path));
  return {
    places: [IN_LIMITS, ...IN_PROC_ENVIRON.places],
    wrapDaemon: program === undefined ? undefined : (mark, argv) => [program, `--locks=${mark}:`, '--', ...argv],
    withMark(mark, spawn) {
      const child = IN_PROC_ENVIRON.withMark(mark, spawn);
      const { pid } = child as { pid?: number };
      if (pid) prlimit()?.(pid, RLIMIT_LOCKS, limitOf(mark), null);
      return child;
    },
  };
}
