import { readFileSync } from 'node:fs';
import { isShortage } from '../../util/shortage.ts';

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
  } catch (error) {
    if (isShortage(error)) throw error;
    return '';
  }
}

export function isRoot(): boolean {
  return process.geteuid?.() === 0;
}

/** Calls `spawn` so that its child is `user`, with all the user's groups. Node's own `uid` option drops them. */
export type WithGroups = <T>(user: User, spawn: () => T) => T;

export const NO_SUPPLEMENTARY_GROUPS =
  "a user's supplementary groups need Linux and the package koffi; write USER:GROUP to go without";

/** Calls `spawn` so that its child is `user`. It must start the child before it returns, and pass `ids` to Node. */
export function asUser<T>(
  user: User | undefined,
  withGroups: WithGroups | undefined,
  spawn: (ids: { uid?: number; gid?: number }) => T,
): T {
  if (!user || !isRoot()) return spawn({});
  if (withGroups) return withGroups(user, () => spawn({}));
  if (user.groups.length > 1) throw new Error(NO_SUPPLEMENTARY_GROUPS);
  return spawn({ uid: user.uid, gid: user.gid });
}
