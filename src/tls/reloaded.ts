import { statSync } from 'node:fs';
import { toError } from '../util/errors.ts';

/** A value that is read from files, and again when they change. While they cannot be used, the last good value stays. */
export class Reloaded<Value> {
  value: Value;
  /** Why the files that are there now are not in use. */
  problem: string | undefined;
  readonly #paths: readonly string[];
  readonly #read: () => Value;
  #version: string | undefined;

  /** Throws what `read` throws. */
  constructor(paths: readonly string[], read: () => Value) {
    this.#paths = paths;
    this.#read = read;
    this.#version = versionOf(paths);
    this.value = read();
  }

  /** Returns whether there is a new value. `objection` may give a reason to refuse it. */
  refresh(objection?: (value: Value) => string | undefined): boolean {
    const version = versionOf(this.#paths);
    this.problem = undefined;
    if (version === undefined || version === this.#version) return false;
    try {
      const value = this.#read();
      this.problem = objection?.(value);
      if (this.problem) return false;
      [this.value, this.#version] = [value, version];
      return true;
    } catch (error) {
      // The version is not noted, so the same files are tried again: a certificate may only be not valid yet.
      this.problem = toError(error).message;
      return false;
    }
  }
}

/**
 * Changes when a file is written or replaced, or a link on its path is pointed elsewhere. Undefined if one is a pipe,
 * which cannot be read twice.
 */
function versionOf(paths: readonly string[]): string | undefined {
  const versions = paths.map((path) => {
    try {
      const stats = statSync(path, { bigint: true });
      return stats.isFIFO() ? undefined : [stats.dev, stats.ino, stats.size, stats.mtimeNs, stats.ctimeNs].join();
    } catch {
      return 'missing';
    }
  });
  return versions.includes(undefined) ? undefined : versions.join(' ');
}
