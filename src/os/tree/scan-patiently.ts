import { sleep } from '../../util/sleep.ts';
import type { DescendantScanner, ScannedTree } from './descendant-scanner.ts';
import type { ProcessInfo } from './process-table.ts';

const ATTEMPTS = 20;
const PAUSE_MS = 50;

/**
 * The descendants of `tree`, for those who must go on whatever happens. The scanner waits out a shortage by itself, and
 * any other failure is tried again here. If it lasts, none is found: the caller still follows the process group, and
 * the rest are stopped as orphans when the run ends.
 */
export async function scanPatiently(scanner: DescendantScanner, tree: ScannedTree): Promise<ProcessInfo[]> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    try {
      return await scanner.descendants(tree);
    } catch {
      await sleep(PAUSE_MS);
    }
  }
  return [];
}
