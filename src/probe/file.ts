import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Check } from './probe.ts';

export function fileCheck(path: string, cwd: string): Check {
  return { description: `file ${path}`, attempt: async () => void statSync(resolve(cwd, path)) };
}

/** Make this before the process starts: a file that an earlier run left says nothing about this one. */
export function freshFileCheck(path: string, cwd: string): Check {
  const version = (): string => {
    const { ino, ctimeNs } = statSync(resolve(cwd, path), { bigint: true });
    return `${ino}:${ctimeNs}`;
  };
  let stale: string | undefined;
  try {
    stale = version();
  } catch {
    // Not there yet, as expected.
  }
  return {
    description: `file ${path}`,
    async attempt() {
      if (version() === stale) throw new Error('it has not changed since before the start');
    },
  };
}
