import { relative } from 'node:path';
import type { Files } from '../source/files.ts';
import { ManifestError, MOST_PROBLEMS, type Problem } from '../source/problem.ts';
import { type EnvFile, expandEnvFile, parseEnvFile } from './env-file.ts';
import type { LayerName, Scope } from './scope.ts';

/** An env file with the problems in its lines, or the reason why it cannot be read. */
type Outcome = { readonly file?: EnvFile; readonly problems: readonly Problem[] } | { readonly failure: string };

/** Reads each env file once, however many nodes name it and however often they start. */
export class EnvFiles {
  readonly #files: Files;
  /** The variables of each file that refers to none, which are the same for every node. */
  readonly #constants = new Map<EnvFile, ReadonlyMap<string, string>>();
  readonly #outcomes = new Map<string, Outcome>();

  constructor(files: Files) {
    this.#files = files;
  }

  /**
   * `outer` with the variables of the files at `paths` added to one layer. `unreadable` makes the problem for a file
   * that cannot be read; by default it has no place in a manifest.
   */
  apply(
    outer: Scope,
    layer: LayerName,
    paths: readonly string[],
    problems: Problem[],
    unreadable = (message: string, index: number): Problem => ({ file: relative('.', paths[index] ?? ''), message }),
  ): Scope {
    let scope = outer;
    for (const [index, path] of paths.entries()) {
      if (problems.length >= MOST_PROBLEMS) break;
      const outcome = this.#outcomes.get(path) ?? this.#read(path);
      this.#outcomes.set(path, outcome);
      if ('failure' in outcome) problems.push(unreadable(outcome.failure, index));
      else {
        problems.push(...outcome.problems);
        if (outcome.file) scope = this.#withFile(scope, layer, outcome.file, problems);
      }
    }
    return scope;
  }

  #withFile(outer: Scope, layer: LayerName, file: EnvFile, problems: Problem[]): Scope {
    const constant = this.#constants.get(file);
    if (constant) return outer.with(layer, constant);
    const [scope, variables] = outer.extend(layer);
    const before = problems.length;
    expandEnvFile(file, variables, scope, problems);
    const hasReferences = file.entries.some(({ text, literal }) => !literal && text.includes('${'));
    if (!hasReferences && problems.length === before) this.#constants.set(file, variables);
    return scope;
  }

  #read(path: string): Outcome {
    const problems: Problem[] = [];
    try {
      const file = parseEnvFile(this.#files.read(path, relative('.', path)), problems);
      return { file, problems: problems };
    } catch (error) {
      if (!(error instanceof ManifestError)) throw error;
      return error.problems[0]?.line === undefined ? { failure: error.message } : { problems: error.problems };
    }
  }
}
