import { once } from 'node:events';
import { readdirSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { errorCode } from '../util/errors.ts';
import { checkPrivate, runtimeFolders, socketPrefix } from './runtime-folder.ts';

/** One running copy of a manifest. */
export interface Instance {
  readonly id: string;
  readonly socket: string;
}

export const SOCKET_SUFFIX = '.sock';

/** The instances of a manifest that answer. The sockets of those that were killed are removed. */
export async function findInstances(manifest: string): Promise<Instance[]> {
  const prefix = socketPrefix(manifest);
  const found = runtimeFolders().flatMap((folder) =>
    privateEntries(folder)
      .filter((name) => name.startsWith(prefix) && name.endsWith(SOCKET_SUFFIX))
      .map((name) => ({ id: name.slice(prefix.length, -SOCKET_SUFFIX.length), socket: join(folder, name) })),
  );
  const alive = await Promise.all(found.map(({ socket }) => answers(socket)));
  return found.filter((_, index) => alive[index]);
}

function privateEntries(folder: string): string[] {
  try {
    checkPrivate(folder);
    return readdirSync(folder);
  } catch {
    return [];
  }
}

async function answers(path: string): Promise<boolean> {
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
