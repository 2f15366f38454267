import { once } from 'node:events';
import { readdirSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { errorCode } from '../util/errors.ts';
import { checkPrivate, socketDirectories, socketPrefix } from './socket-directory.ts';

/** One running copy of a manifest. */
export interface Instance {
  readonly id: string;
  readonly socket: string;
}

export const SOCKET_SUFFIX = '.sock';

/** The instances of a manifest that answer. The sockets of those that were killed are removed. */
export async function findInstances(manifest: string): Promise<Instance[]> {
  const prefix = socketPrefix(manifest);
  const found = socketDirectories().flatMap((directory) =>
    privateEntries(directory)
      .filter((name) => name.startsWith(prefix) && name.endsWith(SOCKET_SUFFIX))
      .map((name) => ({ id: name.slice(prefix.length, -SOCKET_SUFFIX.length), socket: join(directory, name) })),
  );
  const alive = await Promise.all(found.map(({ socket }) => isListening(socket)));
  return found.filter((_, index) => alive[index]);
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
