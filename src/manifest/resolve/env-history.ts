import { OverBudgetError } from '../env/budget.ts';
import { keepingOldValues, type Warn } from '../env/env-file-versions.ts';
import { type ChangedFiles, EnvFiles } from '../env/env-files.ts';
import { ManifestError, type Problem } from '../source/problem.ts';
import type { Inputs } from './inputs.ts';

/**
 * Remembers which versions of the env files each node last started with. A change may suit one node and not another,
 * as when it removes a variable that the second refers to.
 */
export class EnvHistory {
  readonly #inputs: Inputs;
  /** By the node's name in the spec. A node that has seen no change has no entry. */
  readonly #lastUsed = new Map<string, ChangedFiles>();
  /** The versions that a node was last told it cannot use, so that its replicas do not each say so. */
  readonly #refused = new Map<string, ChangedFiles>();

  constructor(inputs: Inputs) {
    this.#inputs = inputs;
  }

  /**
   * Calls `read` with the newest versions that it does not throw a `ManifestError` for: those on disk if `reread` is
   * given, then those that the node last had, then those that were loaded.
   */
  attempt<T>(name: string, read: (inputs: Inputs) => T, reread?: Warn): T {
    const { store } = this.#inputs.envFiles;
    const lastUsed = this.#lastUsed.get(name);
    if (reread) {
      const changed: ChangedFiles = new Map();
      try {
        const envFiles = new EnvFiles(store, { changed, warn: reread, reread: true });
        const result = read({ ...this.#inputs, envFiles });
        if (changed.size > 0) this.#lastUsed.set(name, changed);
        return result;
      } catch (error) {
        const problem = this.#problemIn(error);
        if (problem && changed.size > 0 && !isSame(changed, this.#refused.get(name))) reread(keepingOldValues(problem));
        this.#refused.set(name, changed);
      }
    }
    try {
      if (lastUsed) return read({ ...this.#inputs, envFiles: new EnvFiles(store, { changed: lastUsed }) });
    } catch (error) {
      // They were tried on another replica of the set.
      if (!(error instanceof ManifestError)) throw error;
    }
    return read(this.#inputs);
  }

  /** Throws `error` again unless the contents of a file can have caused it. */
  #problemIn(error: unknown): Problem | undefined {
    if (error instanceof OverBudgetError) return { file: this.#inputs.spec.root.place.file, message: error.message };
    if (error instanceof ManifestError) return error.problems[0];
    throw error;
  }
}

function isSame(a: ChangedFiles, b: ChangedFiles | undefined): boolean {
  return a.size === b?.size && [...a].every(([file, version]) => b.get(file) === version);
}
