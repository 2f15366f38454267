import { once } from 'node:events';
import { lstatSync, rmSync } from 'node:fs';
import { connect, type ListenOptions, type Server } from 'node:net';
import { checkDurations } from '../util/units.ts';
import { Connections } from './connections.ts';
import type { Runner } from './runner.ts';
import { TimeoutError } from './timeout.ts';

export interface ServerOptions extends Omit<ListenOptions, 'signal'> {
  /** Milliseconds that requests in flight get after a signal. Then they are cut off, and the runner fails. Default: 10 s. */
  readonly drainTimeout?: number;
}

/**
 * Runs an HTTP, HTTPS, HTTP/2 or plain socket server, on a port or a Unix socket. It is ready when it listens.
 * On a signal it accepts no more, closes idle connections and lets requests in flight finish.
 */
export function server(instance: Server, { drainTimeout = 10_000, ...address }: ServerOptions): Runner {
  checkDurations({ drainTimeout });
  return async (signals, ready) => {
    if (address.path) await removeDeadSocket(address.path);
    if (signals.signalled) return;
    await once(instance.listen(address), 'listening');
    const connections = new Connections(instance);
    ready();

    let failure: Error | undefined;
    await once(instance, 'close', { signal: signals.abort }).catch((error: Error) => {
      if (!signals.signalled) failure = error;
    });
    const timer = setTimeout(() => {
      failure ??= new TimeoutError(`still had open connections ${drainTimeout / 1000}s after it was told to stop`);
      connections.destroyAll();
    }, drainTimeout);
    const unsubscribe = signals.subscribe((signal) => signal === 'SIGKILL' && connections.destroyAll());
    await connections.drain();
    clearTimeout(timer);
    unsubscribe();
    if (failure) throw failure;
  };
}

/** A socket file that a killed server left would keep the next one from listening. */
async function removeDeadSocket(path: string): Promise<void> {
  if (path.startsWith('\0') || !lstatSync(path, { throwIfNoEntry: false })?.isSocket()) return;
  const socket = connect(path);
  await once(socket, 'connect').catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ECONNREFUSED') rmSync(path, { force: true });
  });
  socket.destroy();
}
