import { abi } from './abi.ts';
import { readProcFile } from './linux/procfs.ts';
import { native } from './native.ts';

const USUAL_LIMIT = 1024;
const getrlimit = native('int getrlimit(int resource, void *limits)');

/** How many files this process may have open. Where the system does not tell, the usual limit is assumed. */
export function descriptorLimit(): number {
  const listed = /^Max open files\s+(\d+)/m.exec(readProcFile('self', 'limits') ?? '')?.[1];
  if (listed) return Number(listed);
  const limits = new BigUint64Array(2);
  return getrlimit()?.(abi.RLIMIT_NOFILE, limits) === 0 ? Number(limits[0]) : USUAL_LIMIT;
}
