import { readFileSync } from 'node:fs';
import { isRoot } from '../../util/is-root.ts';
import { isShortage } from '../../util/shortage.ts';

export interface User {
  readonly uid: number;
  readonly gid: number;
  /** All its groups, `gid` among them. */
  readonly groups: readonly number[];
  /** HOME, USER and LOGNAME. */
  readonly variables: Readonly<Record<string, string>>;
}

/** An id in /etc/passwd or /etc/group. On macOS, that of `nobody` is negative. */
const LISTED_ID = /^-?\d+$/;

/** Looks up `USER` or `USER:GROUP`, by name or id. An id needs no entry. Throws unless we can run commands as it. */
export function findUser(spec: string, read: (path: string) => string = readIfThere): User {
  const [, userPart, groupPart] = /^([^:]+)(?::([^:]+))?$/.exec(spec) ?? [];
  if (userPart === undefined) throw new Error(`expected USER or USER:GROUP, not "${spec}"`);
  // Blank and damaged lines are dropped, because a missing id would count as 0, which is root's.
  const users = rowsOf(read('/etc/passwd')).filter(
    ([, , uid = '', gid = '']) => LISTED_ID.test(uid) && LISTED_ID.test(gid),
  );
  const groups = rowsOf(read('/etc/group')).filter(([, , gid = '']) => LISTED_ID.test(gid));

  const entry = users.find(([name, , uid]) => (isId(userPart) ? uid : name) === userPart);
  if (!entry && !isId(userPart)) throw new Error(`there is no user "${userPart}" in /etc/passwd`);
  const [name = userPart, , uid = userPart, ownGid = userPart, , home = '/'] = entry ?? [];
  const gid = groupPart === undefined ? ownGid : groupId(groupPart, groups);
  const others = groupPart === undefined ? groups.filter(([, , , members]) => members?.split(',').includes(name)) : [];
  const user = {
    uid: Number(uid),
    gid: Number(gid),
    groups: [...new Set([gid, ...others.map(([, , other]) => other)].map(Number))],
    variables: { HOME: home, USER: name, LOGNAME: name },
  };
  const isUs = user.uid === process.getuid?.() && (groupPart === undefined || user.gid === process.getgid?.());
  if (!isUs && !isRoot()) throw new Error(`only root can run a command as "${spec}"`);
  return user;
}

function rowsOf(table: string): string[][] {
  return table.split('\n').map((line) => line.split(':'));
}

/** Node takes no id above 31 bits. */
function isId(text: string): boolean {
  return /^\d+$/.test(text) && Number(text) < 2 ** 31;
}

function groupId(group: string, groups: readonly string[][]): string {
  const gid = isId(group) ? group : groups.find(([name]) => name === group)?.[2];
  if (gid === undefined) throw new Error(`there is no group "${group}" in /etc/group`);
  return gid;
}

function readIfThere(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    if (isShortage(error)) throw error;
    return '';
  }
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
