import { type CFunction, native } from '../native.ts';
import type { ProcessInfo } from '../tree/process-table.ts';

/* What Apple's ps does not show: a process's session, and which signals it ignores and catches. */

const getsid = native('int getsid(int pid)');
const sysctl = native('int sysctl(void *name, unsigned int count, void *old, void *oldSize, void *next, size_t size)');

const [CTL_KERN, KERN_PROC, KERN_PROC_PID] = [1, 14, 1];
/** `struct kinfo_proc` of <sys/sysctl.h>, which begins with `struct extern_proc` of <sys/proc.h>, on 64-bit macOS. */
const KINFO_PROC = { size: 648, p_pid: 40, p_sigignore: 232, p_sigcatch: 236 };

export function sessionOf(pid: number): number | undefined {
  const session = getsid()?.(pid) ?? -1;
  return session > 0 ? session : undefined;
}

/** Gives `undefined` on other systems, and if the answer does not have the expected layout. */
export function signalMasksOf(
  pid: number,
  call: CFunction | undefined = sysctl(),
): Pick<ProcessInfo, 'ignoredSignals' | 'caughtSignals'> | undefined {
  if (!call) return undefined;
  const name = Int32Array.of(CTL_KERN, KERN_PROC, KERN_PROC_PID, pid);
  const info = Buffer.alloc(KINFO_PROC.size);
  const size = BigUint64Array.of(BigInt(info.length));
  if (call(name, name.length, info, size, null, 0) !== 0) return undefined;
  if (Number(size[0]) !== info.length || info.readInt32LE(KINFO_PROC.p_pid) !== pid) return undefined;
  return {
    ignoredSignals: info.readUInt32LE(KINFO_PROC.p_sigignore),
    caughtSignals: info.readUInt32LE(KINFO_PROC.p_sigcatch),
  };
}
