import { statSync } from 'node:fs';
import { DISK, type Files } from '../../manifest/source/files.ts';
import { withoutHoldingSignals } from '../boot/signal-inbox.ts';

/** A file up to this size is loaded in a moment. */
const QUICK_BYTES = 64 * 1024;

class SlowInput extends Error {}

/**
 * Runs `load`, which must have no side effects. Loading is synchronous, so no signal handler runs meanwhile. If it meets
 * a pipe, a device or a large file, it is begun again with the stop signals left to the kernel, which ends us at once.
 */
export async function loadObeyingSignals<T>(load: (files: Files) => T | Promise<T>): Promise<T> {
  // A manifest keeps its `files`, and may read more of them while it runs.
  let loading = true;
  const read: Files['read'] = (path, name) => {
    if (loading && isSlow(path)) throw new SlowInput();
    return DISK.read(path, name);
  };
  try {
    return await load({ ...DISK, read });
  } catch (error) {
    if (!(error instanceof SlowInput)) throw error;
    return await withoutHoldingSignals(() => load(DISK));
  } finally {
    loading = false;
  }
}

function isSlow(path: string): boolean {
  try {
    const stats = statSync(path);
    return !stats.isFile() || stats.size > QUICK_BYTES;
  } catch {
    return false;
  }
}
