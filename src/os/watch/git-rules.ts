import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { isWithin } from '../../util/links.ts';
import { isShortage } from '../../util/shortage.ts';
import { type IgnoreRule, parseGitignore } from './gitignore.ts';

/** Called with each file of rules, just before it is read. */
type BeforeRead = (path: string) => void;

interface Layer {
  readonly rules: readonly IgnoreRule[];
  /** The way from the directory that the rules are for to the present one. Empty, or with a slash at its end. */
  readonly prefix: string;
}

/** What git ignores in one directory. */
export class GitRules {
  /** The one that takes precedence comes first. */
  readonly #layers: readonly Layer[];
  readonly #ignoreCase: boolean;

  private constructor(layers: readonly Layer[], ignoreCase: boolean) {
    this.#layers = layers;
    this.#ignoreCase = ignoreCase;
  }

  /** The rules in `directory`. Outside a repository, they are those of the .gitignore files from `project` down. */
  static at(directory: string, project: string, beforeRead: BeforeRead): GitRules {
    let top = repositoryOf(directory) ?? (isWithin(directory, project) ? project : directory);
    let rules = GitRules.#atTop(top, beforeRead);
    for (const name of relative(top, directory).split(sep).filter(Boolean)) {
      top = join(top, name);
      rules = rules.enter(name, top, beforeRead);
    }
    return rules;
  }

  static #atTop(top: string, beforeRead: BeforeRead): GitRules {
    const { HOME = '/', XDG_CONFIG_HOME } = process.env;
    const settings = join(XDG_CONFIG_HOME || join(HOME, '.config'), 'git');
    const git = gitDirectoryOf(top);
    const config = [join(settings, 'config'), join(HOME, '.gitconfig'), join(git, 'config')].map(read).join('\n');
    const personal = setting(config, 'excludesFile')?.replace(/^~(?=\/)/, () => HOME) ?? join(settings, 'ignore');
    return [resolve(top, personal), join(git, 'info/exclude'), join(top, '.gitignore')].reduce(
      (rules, file) => rules.#with(file, beforeRead),
      new GitRules([], setting(config, 'ignoreCase') === 'true'),
    );
  }

  /** The rules in the subdirectory `name`, which is at `path`. A repository within another has only its own. */
  enter(name: string, path: string, beforeRead: BeforeRead): GitRules {
    if (existsSync(join(path, '.git'))) return GitRules.#atTop(path, beforeRead);
    const layers = this.#layers.map(({ rules, prefix }) => ({ rules, prefix: `${prefix}${name}/` }));
    return new GitRules(layers, this.#ignoreCase).#with(join(path, '.gitignore'), beforeRead);
  }

  ignores(name: string, isDirectory: boolean): boolean {
    for (const { rules, prefix } of this.#layers) {
      const path = prefix + name;
      const rule = rules.find((one) => (isDirectory || !one.directoriesOnly) && one.expression.test(path));
      if (rule) return !rule.negated;
    }
    return false;
  }

  #with(file: string, beforeRead: BeforeRead): GitRules {
    beforeRead(file);
    const rules = parseGitignore(read(file), this.#ignoreCase);
    return rules.length === 0 ? this : new GitRules([{ rules, prefix: '' }, ...this.#layers], this.#ignoreCase);
  }
}

function repositoryOf(directory: string): string | undefined {
  if (existsSync(join(directory, '.git'))) return directory;
  return directory === sep ? undefined : repositoryOf(dirname(directory));
}

/** In a submodule or a linked worktree, `.git` is a file that says where the real one is. */
function gitDirectoryOf(top: string): string {
  const own = resolve(top, /^gitdir: (.+)/.exec(read(join(top, '.git')))?.[1] ?? '.git');
  return resolve(own, read(join(own, 'commondir')).trim());
}

/** The last value of a key whose name only git's `core` section has. */
function setting(config: string, key: string): string | undefined {
  const line = new RegExp(`^\\s*${key}\\s*=[ \\t]*(?:"([^"]*)"|([^#;\\n]*))`, 'gim');
  const [, quoted, bare] = [...config.matchAll(line)].at(-1) ?? [];
  return quoted ?? bare?.trim();
}

/** The text of a regular file. Like git, this takes one that cannot be read as empty. A shortage is thrown. */
function read(path: string): string {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ? readFileSync(path, 'utf8') : '';
  } catch (error) {
    if (isShortage(error)) throw error;
    return '';
  }
}
