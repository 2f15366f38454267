import { native } from '../native.ts';
import { IN_ENVIRONMENT, type MarkCarrier } from '../tree/marks.ts';
import { readProcFile } from './procfs.ts';

const RLIMIT_LOCKS = 10;
const UNLIMITED = 2n ** 64n - 1n;

const getrlimit = native('int getrlimit(int resource, void *limit)');
const setrlimit = native('int setrlimit(int resource, const void *limit)');

/**
 * Carries a mark as the soft limit on file locks, which Linux has not enforced since 2.4.25. A limit survives
 * `setsid`, `env -i` and servers that overwrite their environment with a title. Where that limit cannot be set or
 * read back, the environment is used.
 */
export function markCarrier(): MarkCarrier {
  const ownLimit = new BigUint64Array(2);
  const readable = getrlimit()?.(RLIMIT_LOCKS, ownLimit) === 0 && readProcFile('self', 'limits');
  if (!readable || ownLimit[1] !== UNLIMITED) return IN_ENVIRONMENT;
  return {
    file: 'limits',
    label: 'Max file locks'.padEnd(26),
    withMark(mark, spawn) {
      setrlimit()?.(RLIMIT_LOCKS, new BigUint64Array([BigInt(mark), UNLIMITED]));
      try {
        return spawn();
      } finally {
        setrlimit()?.(RLIMIT_LOCKS, ownLimit);
      }
    },
  };
}
