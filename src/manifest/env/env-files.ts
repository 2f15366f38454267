import type { Files } from '../source/files.ts';
import { MOST_PROBLEMS, MOST_WARNINGS, type Problem } from '../source/problem.ts';
import { type EnvFile, expandEnvFile, parseEnvFile } from './env-file.ts';
import { type EnvFileParser, type EnvFileRole, EnvFileVersions, type Warn } from './env-file-versions.ts';
import type { LayerName, Scope } from './scope.ts';
import { TrackedFile } from './tracked-file.ts';

export interface EnvFileUse {
  /** An absolute path. */
  readonly path: string;
  readonly role: EnvFileRole;
}

/** The env files of a manifest. Each version of a file is parsed once, however many nodes name it. */
export class EnvFileStore {
  /** The variables of each file that refers to none, which are the same for every node. */
  readonly constants: WeakMap<EnvFile, ReadonlyMap<string, string>> = new WeakMap();
  /** The versions whose problems have been reported. */
  readonly reported: WeakSet<EnvFile> = new WeakSet();
  /** Whether a file that is met for the first time may be a pipe to wait for. Clear it before the tree runs. */
  mayBlock = true;
  readonly #files: Files;
  readonly #parser: EnvFileParser;
  readonly #tracked = new Map<string, TrackedFile>();
  readonly #versions = new Map<string, EnvFileVersions>();

  constructor(files: Files, parser: EnvFileParser = parseEnvFile) {
    this.#parser = parser;
    this.#files = files;
  }

  versionsOf({ path, role }: EnvFileUse): EnvFileVersions {
    const key = `${role}:${path}`;
    const known = this.#versions.get(key);
    if (known) return known;
    const file = this.#tracked.get(path) ?? new TrackedFile(path, this.#files, this.mayBlock);
    const versions = new EnvFileVersions(file, role, this.#parser);
    this.#tracked.set(path, file);
    this.#versions.set(key, versions);
    return versions;
  }

  /** Whether a node or a flag has named this file. */
  isNamed(path: string): boolean {
    return this.#versions.has(`required:${path}`) || this.#versions.has(`optional:${path}`);
  }
}

/** The versions to use in place of those that were first read. */
export type ChangedFiles = Map<EnvFileVersions, EnvFile>;

interface ViewOptions {
  readonly changed?: ChangedFiles | undefined;
  /** Is told what is wrong with a `.env`, once for each version of it. */
  readonly warn?: Warn;
  /** Looks at each file again, and adds those that have changed to `changed`. */
  readonly reread?: boolean;
}

/** The env files as one reading of a spec sees them. By default that is as they were first read. */
export class EnvFiles {
  readonly store: EnvFileStore;
  readonly #options: ViewOptions;

  constructor(store: EnvFileStore, options: ViewOptions = {}) {
    this.store = store;
    this.#options = options;
  }

  /**
   * `outer` with the variables of some files added to one layer. `unreadable` makes the problem for a file that cannot
   * be read; by default it has no place in a manifest.
   */
  apply(
    outer: Scope,
    layer: LayerName,
    uses: readonly EnvFileUse[],
    problems: Problem[],
    unreadable?: (message: string) => Problem,
  ): Scope {
    let scope = outer;
    for (const use of uses) {
      if (problems.length >= MOST_PROBLEMS) break;
      const file = this.#versionOf(use);
      if (use.role === 'dotenv') {
        scope = this.#withDotenv(scope, layer === 'files' ? 'dotenv' : layer, file);
        continue;
      }
      for (const problem of file.problems)
        problems.push(unreadable && problem.line === undefined ? unreadable(problem.message) : problem);
      scope = this.#withFile(scope, layer, file, problems, false);
    }
    return scope;
  }

  #versionOf(use: EnvFileUse): EnvFile {
    const { changed, reread, warn = () => {} } = this.#options;
    const versions = this.store.versionsOf(use);
    if (!reread) return changed?.get(versions) ?? versions.first;
    const file = versions.latest(warn);
    if (file !== versions.first) changed?.set(versions, file);
    return file;
  }

  #withDotenv(outer: Scope, layer: LayerName, file: EnvFile): Scope {
    const { warn } = this.#options;
    const unexpanded: Problem[] = [];
    const scope = this.#withFile(outer, layer, file, unexpanded, true);
    if (!warn || this.store.reported.has(file)) return scope;
    this.store.reported.add(file);
    const warnings = [...file.problems, ...unexpanded].sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
    for (const warning of warnings.slice(0, MOST_WARNINGS)) warn(warning);
    return scope;
  }

  #withFile(outer: Scope, layer: LayerName, file: EnvFile, problems: Problem[], lenient: boolean): Scope {
    if (file.entries.length === 0) return outer;
    const constant = this.store.constants.get(file);
    if (constant) return outer.with(layer, constant);
    const [scope, variables] = outer.extend(layer);
    const before = problems.length;
    expandEnvFile(file, variables, scope, problems, lenient);
    const hasReferences = file.entries.some(({ text, literal }) => !literal && text.includes('${'));
    if (!hasReferences && problems.length === before) this.store.constants.set(file, variables);
    return scope;
  }
}
