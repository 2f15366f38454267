import { dirname, join, relative, resolve } from 'node:path';
import { OverBudgetError } from '../../env/budget.ts';
import { LIMITS } from '../../limits.ts';
import type { Source } from '../../source/problem.ts';
import type { Expansions, Reading } from './settings.ts';
import { giveUp, Settings } from './settings.ts';
import { glob } from './syntax/glob.ts';
import { parseIni, type Sections } from './syntax/ini.ts';

const NO_SECTION = 'there is no section, such as [program:web]';
/** The most text in all files together. */
const MOST_CHARACTERS = 4 * LIMITS.fileBytes;

/** The sections of a main file, of the files that it includes, and of those that are read over them. */
export class Configuration {
  readonly sections: Sections = new Map();
  readonly sources = new Set<string>();
  readonly texts: Record<string, string> = {};
  readonly #reading: Omit<Reading, 'defaults'>;
  #characters = 0;

  constructor(reading: Omit<Reading, 'defaults'>) {
    this.#reading = reading;
  }

  /** Reads a file that the user has named, and those that it includes. */
  readWithIncludes(path: string, name: string, expansions: Expansions): Source {
    const source = this.#read(path, name);
    if (this.sections.size === 0) this.#reading.report.error({ source, offset: 0 }, NO_SECTION);
    const section = this.sections.get('include');
    if (!section) return source;
    // Which files there are depends on the values of variables, even in a conversion.
    const reading = { ...this.#reading, forConversion: false, defaults: this.sections.get('DEFAULT') };
    const include = new Settings(section, reading, expansions);
    if (!include.entry('files')) reading.report.error(section, 'this section needs "files"');
    for (const key of section.entries.keys()) if (key !== 'files') include.warn(key, 'this is ignored in [include]');
    this.sections.delete('include');

    const typed = include.typed('files').match(/\S+/g) ?? [];
    const patterns = include.text('files')?.match(/\S+/g) ?? [];
    for (const [index, pattern] of patterns.entries()) {
      const paths = this.#glob(include, dirname(path), pattern);
      this.sources.add(resolve(dirname(path), pattern));
      const which = typed.length === patterns.length ? typed[index] : 'one of these';
      if (paths.length === 0) include.warn('files', `no file matches ${which}`);
      for (const match of paths) {
        const itsName = match.startsWith(join(dirname(path), '/'))
          ? join(dirname(name), relative(dirname(path), match))
          : match;
        if (reading.files.stamp(match).kind !== 'regular')
          include.warn('files', `${itsName} is no file, and is skipped`);
        else this.#include(match, match === path ? name : itsName, source);
      }
    }
    return source;
  }

  #glob(include: Settings, directory: string, pattern: string): string[] {
    try {
      return glob(directory, pattern, this.#reading.files, this.#reading.budget);
    } catch (error) {
      if (!(error instanceof OverBudgetError)) throw error;
      return giveUp(include.position('files'), 'files: these patterns search too many paths');
    }
  }

  #include(path: string, name: string, main: Source): void {
    this.#read(path, name);
    const nested = this.sections.get('include');
    this.sections.delete('include');
    if (nested && name !== main.file)
      this.#reading.report.warn(nested, 'an included file cannot include others, so this section is ignored');
  }

  #read(path: string, name: string): Source {
    const source = this.#reading.files.read(path, name);
    this.#characters += source.text.length;
    if (this.#characters > MOST_CHARACTERS)
      giveUp({ source, offset: 0 }, `the files together are larger than the limit of ${MOST_CHARACTERS >> 20} MiB`);
    this.sources.add(path);
    this.texts[name] = source.text;
    parseIni(source, dirname(path), this.sections, this.#reading.report);
    return source;
  }
}
