import { native } from '../native.ts';
import { NO_SUPPLEMENTARY_GROUPS, type User } from '../spawn/users.ts';

const SYSCALLS: Partial<Record<string, { setgroups: number; setresuid: number; setresgid: number }>> = {
  x64: { setgroups: 116, setresuid: 117, setresgid: 119 },
  arm64: { setgroups: 159, setresuid: 147, setresgid: 149 },
};
const [PR_SET_PDEATHSIG, PR_GET_PDEATHSIG, PR_GET_DUMPABLE, PR_SET_DUMPABLE] = [1, 2, 3, 4];
const [PR_CAP_AMBIENT, PR_CAP_AMBIENT_CLEAR_ALL] = [47, 4];

const getgroups = native('int getgroups(int size, void *list)');
const prctl = native('int prctl(int option, long a, long b, long c, long d)');
const prctlRead = native('int prctl(int option, void *result, long b, long c, long d)');
const syscall = native('long syscall(long number, long a, long b, long c)');
const syscallWithList = native('long syscall(long number, long count, const void *list)');

export function canChangeThreadUser(): boolean {
  return SYSCALLS[process.arch] !== undefined && syscall() !== undefined;
}

/**
 * Calls `spawn` while this thread is `user`, so that the child inherits the user's supplementary groups.
 * Raw system calls change the calling thread only. Root remains as the saved user id, which lets us change back;
 * the child loses it at exec.
 */
export function withGroups<T>(user: User, spawn: () => T): T {
  const [numbers, call, callWithList] = [SYSCALLS[process.arch], syscall(), syscallWithList()];
  if (!numbers || !call || !callWithList) throw new Error(NO_SUPPLEMENTARY_GROUPS);
  const own = { uid: process.getuid?.() ?? 0, gid: process.getgid?.() ?? 0, egid: process.getegid?.() ?? 0 };
  const ownGroups = new Uint32Array(getgroups()?.(0, null) ?? 0);
  getgroups()?.(ownGroups.length, ownGroups);
  const restoreAttributes = saveAttributes();
  // With root as the saved user id, the child would keep these. Root's own children get every capability without them.
  prctl()?.(PR_CAP_AMBIENT, PR_CAP_AMBIENT_CLEAR_ALL, 0, 0, 0);
  try {
    const changed =
      callWithList(numbers.setgroups, user.groups.length, Uint32Array.from(user.groups)) === 0 &&
      call(numbers.setresgid, user.gid, user.gid, user.gid) === 0 &&
      call(numbers.setresuid, user.uid, user.uid, 0) === 0;
    if (!changed) throw new Error('changing user is not permitted (it needs CAP_SETUID and CAP_SETGID)');
    return spawn();
  } finally {
    call(numbers.setresuid, own.uid, 0, 0);
    call(numbers.setresgid, own.gid, own.egid, own.egid);
    callWithList(numbers.setgroups, ownGroups.length, ownGroups);
    restoreAttributes();
  }
}

/** A change of user resets the signal for our parent's death, and whether we may be traced. This undoes that. */
function saveAttributes(): () => void {
  const deathSignal = new Int32Array(1);
  prctlRead()?.(PR_GET_PDEATHSIG, deathSignal, 0, 0, 0);
  const dumpable = prctl()?.(PR_GET_DUMPABLE, 0, 0, 0, 0) ?? 0;
  return () => {
    prctl()?.(PR_SET_PDEATHSIG, deathSignal[0] ?? 0, 0, 0, 0);
    prctl()?.(PR_SET_DUMPABLE, dumpable, 0, 0, 0);
  };
}
