import { OverBudgetError } from '../env/budget.ts';
import { keepingOldValues, type Warn } from '../env/env-file-versions.ts';
import { type ChangedFiles, EnvFiles } from '../env/env-files.ts';
import { ManifestError, type Problem } from '../source/problem.ts';
import type { Inputs } from './inputs.ts';

/** A replica has a name of its own beside its set's. Any other node goes by its name in the spec for both. */
interface Names {
  readonly name: string;
  readonly declaredAs: string;
}

type Read<T> = (inputs: Inputs) => T;

interface Reading<T> {
  readonly result: T;
  /** The versions that gave it. */
  readonly changed: ChangedFiles;
}

/**
 * Remembers which versions of the env files each node last started with. A change may suit one node and not another,
 * as when it removes a variable that the second refers to.
 */
export class EnvHistory {
  readonly #inputs: Inputs;
  /** By name. A set has those of its latest replica to start. */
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
  attempt<T>({ name, declaredAs }: Names, read: Read<T>, reread?: Warn): T {
    if (!reread) return this.#withEarlier(name, read).result;
    const { result, changed } = this.#withLatest(declaredAs, read, reread) ?? this.#withEarlier(declaredAs, read);
    this.#lastUsed.set(name, changed);
    return result;
  }

  #withLatest<T>(name: string, read: Read<T>, warn: Warn): Reading<T> | undefined {
    const changed: ChangedFiles = new Map();
    try {
      const envFiles = new EnvFiles(this.#inputs.envFiles.store, { changed, warn, reread: true });
      const result = read({ ...this.#inputs, envFiles });
      this.#lastUsed.set(name, changed);
      return { result, changed };
    } catch (error) {
      const problem = this.#problemIn(error);
      if (problem && changed.size > 0 && !isSame(changed, this.#refused.get(name))) warn(keepingOldValues(problem));
      this.#refused.set(name, changed);
      return undefined;
    }
  }

  #withEarlier<T>(name: string, read: Read<T>): Reading<T> {
    const changed = this.#lastUsed.get(name);
    try {
      const envFiles = new EnvFiles(this.#inputs.envFiles.store, { changed });
      if (changed) return { result: read({ ...this.#inputs, envFiles }), changed };
    } catch (error) {
      // They were tried on another replica of the set.
      if (!(error instanceof ManifestError)) throw error;
    }
    return { result: read(this.#inputs), changed: new Map() };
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
