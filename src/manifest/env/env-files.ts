import { relative } from 'node:path';
import type { Files } from '../source/files.ts';
import { ManifestError, type Problem } from '../source/problem.ts';
import { type EnvFile, expandEnvFile, parseEnvFile } from './env-file.ts';
import type { LayerName, Scope } from './scope.ts';

/** An env file with the problems in its lines, or the reason why it cannot be read. */
type Outcome = { readonly file?: EnvFile; readonly problems: readonly Problem[] } | { readonly failure: string };

/** A file with more bad lines than this is no env file. They are reported for each node that names it. */
const MOST_PROBLEMS = 100;

/** Reads each env file once, however many nodes name it and however often they start. */
export class EnvFiles {
  readonly #files: Files;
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
    if (paths.length === 0) return outer;
    const [scope, variables] = outer.extend(layer);
    for (const [index, path] of paths.entries()) {
      const outcome = this.#outcomes.get(path) ?? this.#read(path);
      this.#outcomes.set(path, outcome);
      if ('failure' in outcome) problems.push(unreadable(outcome.failure, index));
      else {
        problems.push(...outcome.problems);
        if (outcome.file) expandEnvFile(outcome.file, variables, scope, problems);
      }
    }
    return scope;
  }

  #read(path: string): Outcome {
    const problems: Problem[] = [];
    try {
      const file = parseEnvFile(this.#files.read(path, relative('.', path)), problems);
      return { file, problems: problems.slice(0, MOST_PROBLEMS) };
    } catch (error) {
      if (!(error instanceof ManifestError)) throw error;
      return error.problems[0]?.line === undefined ? { failure: error.message } : { problems: error.problems };
    }
  }
}
