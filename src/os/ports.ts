import { createServer, type ListenOptions, type Server } from 'node:net';
import { errorCode } from '../util/errors.ts';

/** A server that only occupies an address: it drops whoever connects. */
export function occupy(address: ListenOptions): Promise<Server> {
  return new Promise((resolve, reject) => {
    const server = createServer((socket) => socket.destroy()).on('error', reject);
    server.listen({ ...address, exclusive: true }, () => resolve(server));
  });
}

/** Whether something listens on `port`. It is found by binding, so that whatever listens is not disturbed. */
export async function isPortTaken(port: number, addresses: readonly string[]): Promise<boolean> {
  for (const host of addresses) {
    try {
      (await occupy({ port, host })).close();
    } catch (error) {
      if (errorCode(error) === 'EADDRINUSE') return true;
    }
  }
  return false;
}
