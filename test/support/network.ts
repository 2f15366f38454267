import { once } from 'node:events';
import { createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** Listens on loopback until the test ends, and resolves with the port. */
export async function listening(server = createServer(), host = '127.0.0.1', port = 0) {
  await once(server.listen(port, host), 'listening');
  onTestFinished(() => {
    server.closeAllConnections?.();
    server.close();
  });
  return server.address().port;
}

let next = 0;

/** A free port below the range that the kernel hands out, and in a block of this worker's own. */
export async function freePort() {
  for (;;) {
    const port =
      20_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 12) * 1000 + (((process.pid % 50) * 20 + next++) % 1000);
    const server = createServer().listen(port, '127.0.0.1');
    const free = await once(server, 'listening').then(
      () => true,
      () => false,
    );
    await new Promise((resolve) => server.close(resolve));
    if (free) return port;
  }
}
