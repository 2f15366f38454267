import { type ProcessInfo, readProcFile } from '../linux/procfs.ts';

export interface Usage {
  /** Resident memory, summed. Pages that processes share count once for each. */
  readonly memoryBytes: number;
  readonly cpuSeconds: number;
}

/** /proc counts in these on every Linux, whatever the kernel's own tick. */
const TICKS_PER_SECOND = 100;

export function usageOf(processes: readonly ProcessInfo[]): Usage {
  let memoryBytes = 0;
  let ticks = 0;
  for (const { pid, cpuTicks } of processes) {
    memoryBytes += Number(/^VmRSS:\s*(\d+)/m.exec(readProcFile(pid, 'status') ?? '')?.[1] ?? 0) * 1024;
    ticks += cpuTicks;
  }
  return { memoryBytes, cpuSeconds: ticks / TICKS_PER_SECOND };
}
