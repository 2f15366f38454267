import { type AddressInfo, createServer, type Server } from 'node:net';
import { errorCode } from '../util/errors.ts';

const MAX_ATTEMPTS = 200;

function listen(port: number, host: string): Promise<Server> {
  return new Promise((resolve, reject) => {
    const server = createServer((socket) => socket.destroy()).once('error', reject);
    server.listen({ port, host, exclusive: true }, () => resolve(server));
  });
}

/** Whether something listens on `port`. It is found by binding, so that whatever listens is not disturbed. */
export async function isPortTaken(port: number, addresses: readonly string[]): Promise<boolean> {
  for (const host of addresses) {
    try {
      (await listen(port, host)).close();
    } catch (error) {
      if (errorCode(error) === 'EADDRINUSE') return true;
    }
  }
  return false;
}

/** The first of `count` consecutive free ports, none of them in `reserved`. */
export async function findFreePorts(
  count: number,
  reserved: ReadonlySet<number>,
  addresses: readonly string[],
): Promise<number> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const server = await listen(0, '127.0.0.1');
    const first = (server.address() as AddressInfo).port;
    server.close();
    let port = first;
    while (port < first + count && port <= 65535 && !reserved.has(port) && !(await isPortTaken(port, addresses)))
      port++;
    if (port === first + count) return first;
  }
  throw new Error(`cannot find ${count} free ports in a row`);
}
