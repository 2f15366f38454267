import { existsSync } from 'node:fs';
import { GUARDIAN_PATH, GUARDIAN_SHELL } from './guardian/helper.ts';
import { hasProcfs } from './linux/procfs.ts';
import { hasNativeCalls, isLinux } from './native.ts';

/** What jann cannot do here that it would be expected to. */
export function platformWarnings(hasLocks: boolean): string[] {
  const found: string[] = [];
  if (!hasNativeCalls()) {
    found.push('the optional package koffi is missing, so orphans are not reaped and members cannot open /dev/stdout');
  }
  if (isLinux && !hasProcfs()) {
    found.push('/proc is missing or of another PID namespace, so processes that leave their group are not found');
  }
  // When PID 1 dies, the kernel kills the rest.
  if (process.pid !== 1 && !existsSync(GUARDIAN_SHELL)) {
    found.push(`${GUARDIAN_SHELL} is missing, so members would outlive jann if it were killed`);
  }
  if (
    hasLocks &&
    !(existsSync(GUARDIAN_SHELL) && GUARDIAN_PATH.split(':').some((folder) => existsSync(`${folder}/sleep`)))
  ) {
    found.push(`${GUARDIAN_SHELL} or sleep is missing, so members would outlive their lock if jann were frozen`);
  }
  return found;
}
