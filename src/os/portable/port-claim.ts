import { once } from 'node:events';
import type { BlockClaim } from '../port-allocator.ts';

/** Claims a block of TCP ports by binding its first port for UDP. That needs no file, and goes with the process. */
export async function claimBlock(first: number): Promise<BlockClaim> {
  const socket = (await import('node:dgram')).createSocket('udp4').on('error', () => {});
  try {
    const bound = once(socket, 'listening');
    socket.bind({ port: first, address: '127.0.0.1', exclusive: true });
    await bound;
    return socket.unref();
  } catch (error) {
    socket.close();
    throw error;
  }
}
