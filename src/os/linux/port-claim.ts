import type { BlockClaim } from '../port-allocator.ts';
import { occupy } from '../ports.ts';

/** Node 20 pads an abstract name to this length and later versions do not, so a name that fills it suits them all. */
const ADDRESS_BYTES = 108;

/**
 * Claims a block of ports with an abstract Unix socket. Its name is shared by all users of a network namespace, as
 * ports are. It needs no file, and goes with the process.
 */
export async function claimBlock(first: number): Promise<BlockClaim> {
  return (await occupy({ path: `\0jann-ports-${first}`.padEnd(ADDRESS_BYTES, '_') })).unref();
}
