import { once } from 'node:events';
import { readdirSync, rmSync, statSync } from 'node:fs';
import { connect } from 'node:net';
import { basename, join } from 'node:path';
import { errorCode } from '../util/errors.ts';
import { checkPrivate, socketDirectories } from './socket-directory.ts';

/** One running copy of a manifest. */
export interface Instance {
  readonly id: string;
  readonly socket: string;
  /** What stands for the manifest's path in the name of the socket. */
  readonly prefix: string;
  /** The same for all names of one socket: it has one for each path that its manifest is known by. */
  readonly inode: string;
}

export const SOCKET_SUFFIX = '.sock';

/** The instances that answer under any of `prefixes`, or all. The sockets of those that were killed are removed. */
export async function findInstances(prefixes: readonly string[] = ['']): Promise<Instance[]> {
  const found = socketDirectories().flatMap((directory) =>
    privateEntries(directory)
      .filter((name) => name.endsWith(SOCKET_SUFFIX) && prefixes.some((prefix) => name.startsWith(prefix)))
      .flatMap((name) => instanceAt(join(directory, name)) ?? []),
  );
  const alive = await Promise.all(found.map(({ socket }) => isListening(socket)));
  return [...new Map(found.filter((_, index) => alive[index]).map((one) => [one.inode, one])).values()];
}

/** Nothing, if there is no socket at that path. */
export function instanceAt(socket: string): Instance | undefined {
  const stats = statSync(socket, { throwIfNoEntry: false, bigint: true });
  if (!stats?.isSocket()) return undefined;
  const name = basename(socket, SOCKET_SUFFIX);
  const prefix = name.slice(0, name.indexOf('-') + 1);
  return { id: name.slice(prefix.length), socket, prefix, inode: `${stats.dev}:${stats.ino}` };
}

function privateEntries(directory: string): string[] {
  try {
    checkPrivate(directory);
    return readdirSync(directory);
  } catch {
    return [];
  }
}

async function isListening(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    const code = errorCode(error);
    if (code === 'ECONNREFUSED') rmSync(path, { force: true });
    return code === 'EAGAIN';
  } finally {
    socket.destroy();
  }
}
