import { closeSync, openSync } from 'node:fs';
import { isShortage } from '../util/shortage.ts';

let spare: number | undefined;

/** Holds one descriptor back for `withSpareDescriptor`. */
export function keepSpareDescriptor(): void {
  try {
    spare ??= openSync('/', 'r');
  } catch {
    // There is none to be had just now.
  }
}

/** Calls `use`, which opens and closes one descriptor. If they have run out, it is called again with the spare one free. */
export function withSpareDescriptor<T>(use: () => T): T {
  try {
    return use();
  } catch (error) {
    if (spare === undefined || !isShortage(error)) throw error;
    closeSync(spare);
    spare = undefined;
    try {
      return use();
    } finally {
      keepSpareDescriptor();
    }
  }
}
