import { chmodSync, readFileSync, statSync } from 'node:fs';
import type { Instance } from './instances.ts';

/*
 * A suspended jann still accepts connections, and never answers. So before it suspends itself, it takes the read
 * permission off its socket. Connecting does not need that, and unlike a file of its own the sign cannot go stale.
 */

const OWNER_READ = 0o400;

export function markSuspended(socket: string, suspended: boolean): void {
  try {
    const { mode } = statSync(socket);
    chmodSync(socket, suspended ? mode & ~OWNER_READ : mode | OWNER_READ);
  } catch {
    // The socket has been removed, so there is no client to tell.
  }
}

export function isSuspended({ id, socket }: Instance): boolean {
  try {
    if ((statSync(socket).mode & OWNER_READ) === 0) return true;
    // SIGSTOP leaves no time for a sign. An instance with no name is known by its pid, which /proc can tell about.
    return /^\d+$/.test(id) && /\) T [^)]*$/.test(readFileSync(`/proc/${id}/stat`, 'latin1'));
  } catch {
    return false;
  }
}
