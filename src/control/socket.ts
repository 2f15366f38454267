import { once } from 'node:events';
import { chmodSync, linkSync, unlinkSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import type { Supervisor } from '../supervisor/supervisor.ts';
import { ConnectionLimit } from '../util/connection-limit.ts';
import { errorCode, toError } from '../util/errors.ts';
import type { DescriptorShares } from './descriptor-shares.ts';
import { findInstances, type Instance, SOCKET_SUFFIX } from './instances.ts';
import { prefixesOf } from './manifest-paths.ts';
import { TOO_MANY_CLIENTS } from './protocol.ts';
import { rawRefusal } from './raw-response.ts';
import { checkPrivate, LONGEST_SOCKET_PATH, socketDirectories } from './socket-directory.ts';

export interface ControlSocket extends Pick<Instance, 'id' | 'socket'> {
  /** The copies of the manifest that were running already. */
  readonly others: readonly Instance[];
  /** Stops accepting clients, and gives the connected ones a moment to read how the run ended. */
  close(): Promise<void>;
}

export class InstanceTakenError extends Error {
  constructor(name: string) {
    super(`an instance named ${name} is already running`);
  }
}

const DRAIN_MS = 2000;

/** Listens for control commands. Throws, saying why, if there is no private directory for the socket. */
export async function openControlSocket(
  supervisor: Supervisor,
  manifest: string,
  name: string | undefined,
  shares: () => DescriptorShares,
): Promise<ControlSocket> {
  const prefixes = prefixesOf(manifest);
  const others = await findInstances(prefixes);
  const taken = new Set(others.map(({ id }) => id));
  if (name !== undefined && taken.has(name)) throw new InstanceTakenError(name);
  // Processes in different containers may share a directory and a pid.
  let id = name ?? String(process.pid);
  while (taken.has(id)) id += '+';
  const files = prefixes.map((prefix) => prefix + id + SOCKET_SUFFIX);
  const directory = directoryFor(files);
  const names = files.map((file) => join(directory, file));
  const socket = names[0] as string;

  const { boundary } = supervisor;
  const connections = new ConnectionLimit(() => shares().control, rawRefusal(503, TOO_MANY_CLIENTS));
  // Most runs never get a control command, so HTTP and the routes are loaded only when a client connects.
  let api: Promise<import('./api.ts').Api> | undefined;
  const server = createServer({ pauseOnConnect: true }, async (client: Socket) => {
    connections.admit(client);
    try {
      api ??= import('./api.ts').then(({ Api }) => new Api(supervisor, connections, shares));
      const loaded = await api;
      if (!client.destroyed) loaded.accept(client);
    } catch (error) {
      api = undefined;
      boundary.report('serve the control socket', error);
      client
        .resume()
        .end(rawRefusal(500, `the running jann cannot serve its control socket: ${toError(error).message}`));
    }
  });
  // Between bind and listen a socket refuses connections, so another jann would remove it as stale. It therefore
  // listens under a temporary name first.
  const temporary = join(directory, `.${Math.random().toString(36).slice(2, 12)}`);
  await once(server.listen(temporary), 'listening');
  const linked: string[] = [];
  try {
    // Whatever the umask: connecting needs the right to write, and the right to read shows that we are not suspended.
    chmodSync(temporary, 0o600);
    for (const path of names) {
      linkSync(temporary, path);
      linked.push(path);
    }
  } catch (error) {
    removeAll(linked);
    server.close();
    throw errorCode(error) === 'EEXIST' && name !== undefined ? new InstanceTakenError(name) : error;
  }
  unlinkSync(temporary);
  server.on('error', (error) => boundary.report('accept a control connection', error));
  return {
    id,
    socket,
    others,
    async close() {
      server.close();
      removeAll(names);
      await boundary.attemptAsync('finish the control requests', async () => (await api)?.drain(DRAIN_MS));
    },
  };
}

function removeAll(sockets: readonly string[]): void {
  for (const socket of sockets) {
    try {
      unlinkSync(socket);
    } catch {
      // Its directory has been cleared meanwhile.
    }
  }
}

function directoryFor(files: readonly string[]): string {
  const reasons: string[] = [];
  for (const directory of socketDirectories()) {
    try {
      if (files.some((file) => Buffer.byteLength(join(directory, file)) > LONGEST_SOCKET_PATH))
        throw new Error(`${directory} is too long a path for a socket`);
      checkPrivate(directory, true);
      return directory;
    } catch (error) {
      reasons.push(toError(error).message);
    }
  }
  throw new Error(reasons.join(', and '));
}
