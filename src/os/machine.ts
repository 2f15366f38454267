import { statfsSync, statSync } from 'node:fs';
import { totalmem } from 'node:os';

/** The container's limit, or else the machine's memory. */
export function memoryLimit(): number {
  return Math.min(process.constrainedMemory() || Infinity, totalmem());
}

/** The size of the file system that holds `directory`, less what only root may use, and how much of it is taken. */
export function diskOf(directory: string): { total: number; used: number; id: string } {
  const { blocks, bfree, bavail, bsize } = statfsSync(directory);
  return {
    total: (blocks - bfree + bavail) * bsize,
    used: (blocks - bfree) * bsize,
    id: String(statSync(directory).dev),
  };
}
