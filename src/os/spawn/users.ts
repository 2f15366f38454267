import { readFileSync } from 'node:fs';
import { isLinux, native } from '../native.ts';

export interface User {
  readonly uid: number;
  readonly gid: number;
  /** All its groups, `gid` among them. */
  readonly groups: readonly number[];
  /** HOME, USER and LOGNAME. */
  readonly variables: Readonly<Record<string, string>>;
}

/** Looks up `USER` or `USER:GROUP`, by name or id. An id needs no entry. Throws unless we can run commands as it. */
export function findUser(spec: string, read: (path: string) => string = readIfThere): User {
  const table = (path: string): string[][] =>
    read(path)
      .split('\n')
      .map((line) => line.split(':'));
  const [userPart = '', groupPart] = spec.split(':');
  const isId = (text: string): boolean => /^\d+$/.test(text) && Number(text) < 2 ** 31;
  const entry = table('/etc/passwd').find((fields) => fields[isId(userPart) ? 2 : 0] === userPart);
  if (!entry && !isId(userPart)) throw new Error(`there is no user "${userPart}" in /etc/passwd`);
  const [name = userPart, , uid = userPart, ownGid = userPart, , home = '/'] = entry ?? [];

  const allGroups = table('/etc/group');
  const gid =
    groupPart === undefined
      ? ownGid
      : isId(groupPart)
        ? groupPart
        : allGroups.find(([group]) => group === groupPart)?.[2];
  if (gid === undefined) throw new Error(`there is no group "${groupPart}" in /etc/group`);
  const others = groupPart === undefined ? allGroups.filter((fields) => fields[3]?.split(',').includes(name)) : [];
  const groups = [...new Set([gid, ...others.map((fields) => fields[2])].map(Number))];

  const user = { uid: Number(uid), gid: Number(gid), groups, variables: { HOME: home, USER: name, LOGNAME: name } };
  const isUs = user.uid === process.getuid?.() && (groupPart === undefined || user.gid === process.getgid?.());
  if (!isUs && !isRoot()) throw new Error(`only root can run a command as "${spec}"`);
  return user;
}

function readIfThere(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

export function isRoot(): boolean {
  return process.geteuid?.() === 0;
}

const SYSCALLS: Partial<Record<string, { setgroups: number; setresuid: number; setresgid: number }>> = {
  x64: { setgroups: 116, setresuid: 117, setresgid: 119 },
  arm64: { setgroups: 159, setresuid: 147, setresgid: 149 },
};
const getgroups = native('int getgroups(int size, void *list)');
const syscall = native('long syscall(long number, long a, long b, long c)');
const syscallWithList = native('long syscall(long number, long count, const void *list)');

/**
 * Calls `spawn`, which must start its child before it returns and pass `ids` to Node, so that the child is `user`.
 *
 * Node drops a child's supplementary groups, so for a user who has some, this thread becomes the user for the
 * moment of the fork. Raw system calls change one thread alone. Root stays in its saved id, which exec discards.
 */
export function asUser<T>(user: User | undefined, spawn: (ids: { uid?: number; gid?: number }) => T): T {
  if (!user || !isRoot()) return spawn({});
  if (user.groups.length === 1) return spawn({ uid: user.uid, gid: user.gid });

  const [numbers, call, callWithList] = [SYSCALLS[process.arch], syscall(), syscallWithList()];
  if (!isLinux || !numbers || !call || !callWithList) {
    throw new Error("a user's supplementary groups need Linux and the package koffi; write USER:GROUP to go without");
  }
  const own = { uid: process.getuid?.() ?? 0, gid: process.getgid?.() ?? 0, egid: process.getegid?.() ?? 0 };
  const ownGroups = new Uint32Array(1024);
  const ownCount = getgroups()?.(ownGroups.length, ownGroups) ?? 0;
  try {
    const changed =
      callWithList(numbers.setgroups, user.groups.length, Uint32Array.from(user.groups)) === 0 &&
      call(numbers.setresgid, user.gid, user.gid, user.gid) === 0 &&
      call(numbers.setresuid, user.uid, user.uid, 0) === 0;
    if (!changed) throw new Error('changing user is not permitted');
    return spawn({});
  } finally {
    call(numbers.setresuid, own.uid, 0, 0);
    call(numbers.setresgid, own.gid, own.egid, own.egid);
    callWithList(numbers.setgroups, ownCount, ownGroups);
  }
}
