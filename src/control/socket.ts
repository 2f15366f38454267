import { once } from 'node:events';
import { linkSync, unlinkSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { dirname, join } from 'node:path';
import type { Supervisor } from '../supervisor/supervisor.ts';
import { errorCode, toError } from '../util/errors.ts';
import { findInstances, type Instance, SOCKET_SUFFIX } from './instances.ts';
import { checkPrivate, LONGEST_SOCKET_PATH, runtimeFolders, socketPrefix } from './runtime-folder.ts';

export interface ControlSocket extends Instance {
  /** Takes no more clients, and gives those that it has a moment to read how the run ended. */
  close(): Promise<void>;
}

export class InstanceTakenError extends Error {
  constructor(name: string) {
    super(`an instance named ${name} is already running`);
  }
}

const MOST_CLIENTS = 2048;
const FAREWELL_MS = 2000;

/** Listens for control commands. Throws, saying why, if there is no safe place to. */
export async function openControlSocket(
  supervisor: Supervisor,
  manifest: string,
  name: string | undefined,
): Promise<ControlSocket> {
  const taken = new Set((await findInstances(manifest)).map(({ id }) => id));
  if (name !== undefined && taken.has(name)) throw new InstanceTakenError(name);
  // Processes in different containers may share a folder and a pid.
  let id = name ?? String(process.pid);
  while (taken.has(id)) id += '+';
  const socket = placeFor(socketPrefix(manifest) + id + SOCKET_SUFFIX);

  // Most runs are never steered, so HTTP and the routes are loaded for the first client.
  let api: Promise<import('./api.ts').Api> | undefined;
  const server = createServer({ pauseOnConnect: true }, (client: Socket) => {
    api ??= import('./api.ts').then(({ Api }) => new Api(supervisor));
    client.on('error', () => {});
    void api.then((loaded) => loaded.accept(client));
  });
  server.maxConnections = MOST_CLIENTS;
  // Between binding and listening a socket looks stale, and would be cleared. So it gets its name only afterwards.
  const draft = join(dirname(socket), `.${Math.random().toString(36).slice(2, 12)}`);
  await once(server.listen(draft), 'listening');
  try {
    linkSync(draft, socket);
  } catch (error) {
    server.close();
    throw errorCode(error) === 'EEXIST' && name !== undefined ? new InstanceTakenError(name) : error;
  }
  unlinkSync(draft);
  server.on('error', () => {});
  return {
    id,
    socket,
    async close() {
      server.close();
      try {
        unlinkSync(socket);
      } catch {
        // Its folder has been cleared meanwhile.
      }
      await (await api)?.drain(FAREWELL_MS);
    },
  };
}

function placeFor(file: string): string {
  const reasons: string[] = [];
  for (const folder of runtimeFolders()) {
    try {
      const path = join(folder, file);
      if (Buffer.byteLength(path) > LONGEST_SOCKET_PATH) throw new Error(`${folder} is too long a path for a socket`);
      checkPrivate(folder, true);
      return path;
    } catch (error) {
      reasons.push(toError(error).message);
    }
  }
  throw new Error(reasons.join(', and '));
}
