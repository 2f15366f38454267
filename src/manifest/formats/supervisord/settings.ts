import { relative } from 'node:path';
import { BadValue } from '../../../util/parse.ts';
import { didYouMean } from '../../../util/suggest.ts';
import { type Budget, OverBudgetError } from '../../env/budget.ts';
import { LIMITS, TOO_LONG } from '../../limits.ts';
import { ManifestError } from '../../source/problem.ts';
import type { Place, Written } from '../../source/written.ts';
import type { ReadOptions } from '../reader.ts';
import type { Position, Report } from './report.ts';
import { type Entry, positionIn, type Section, textOf } from './syntax/ini.ts';
import { BadText, expandPercent, type Replacement } from './syntax/percent.ts';
import { forSpec, hasReference, reference } from './syntax/references.ts';

/** What all parts of one reading share. */
export interface Reading extends Pick<ReadOptions, 'env' | 'files' | 'forConversion'> {
  readonly report: Report;
  readonly budget: Budget;
  /** `[DEFAULT]`, whose keys every section has. */
  readonly defaults: Section | undefined;
}

/** What `%(…)s` can name, beside the caller's variables. */
export interface Expansions {
  readonly names: Readonly<Record<string, Replacement>>;
  /** Variables over the caller's, the latest last. */
  readonly variables: readonly ReadonlyMap<string, string>[];
  /** For a conversion: the directory that `%(here)s` is made relative to, if it can be. */
  readonly base: string | undefined;
}

/** Splitting text takes longer than expanding it, so it is counted at more than the usual rate. */
const CHARACTERS_PER_VALUE = 4;

const IN_QUOTES = /^(["']).*\1$/s;
/** The keys whose values may be any text, and are not split. */
const PLAIN_TEXT_KEY = /^(directory|user|files|std(out|err)_logfile)$/;

/** Reads the keys of one section. A key that is missing gives nothing, and so does a bad one, which is reported. */
export class Settings {
  readonly section: Section;
  readonly reading: Reading;
  readonly expansions: Expansions;

  constructor(section: Section, reading: Reading, expansions: Expansions) {
    this.section = section;
    this.reading = reading;
    this.expansions = expansions;
  }

  /** The same section, or another, with more to expand. */
  with(more: Partial<Expansions>, section = this.section): Settings {
    const { names, variables } = this.expansions;
    return new Settings(section, this.reading, {
      ...this.expansions,
      ...more,
      names: { ...names, ...more.names },
      variables: [...variables, ...(more.variables ?? [])],
    });
  }

  entry(key: string): Entry | undefined {
    return this.section.entries.get(key) ?? this.reading.defaults?.entries.get(key);
  }

  /** The value as it was typed, or else the empty string. */
  typed(key: string): string {
    const entry = this.entry(key);
    return entry ? textOf(entry) : '';
  }

  /** The value, expanded. For a conversion it may hold references. */
  text(key: string): string | undefined {
    return this.#read(key, (text) => text);
  }

  /** A value that decides how the section is translated, and so cannot be left to a variable in a conversion. */
  value<T>(key: string, parse: (text: string) => T): T | undefined {
    return this.#read(key, (text) => {
      if (!hasReference(text)) return parse(text);
      this.warn(key, 'a manifest cannot take this from a variable, so it is left at its default');
      return undefined;
    });
  }

  /** A value for the spec, as `translate` gives it. One with a reference is passed on as it is. */
  written(key: string, translate = (text: string): string | undefined => text): Written<string> | undefined {
    const text = this.#read(key, (text) => (hasReference(text) ? text : translate(text)));
    return text === undefined ? undefined : this.at(key, forSpec(text));
  }

  /** `value`, with the place of `key`, or else of the section. */
  at<V extends Written['value']>(key: string, value: V): Written<V> {
    return { value, place: this.place(key) };
  }

  place(key = ''): Place {
    const { source, offset } = this.position(key);
    return { file: source.file, offset, keyOffset: this.entry(key)?.offset ?? offset };
  }

  position(key: string, index = 0): Position {
    const entry = this.entry(key);
    return entry ? positionIn(entry, index) : this.section;
  }

  warn(key: string, message: string, index = 0): void {
    this.reading.report.warn(this.position(key, index), `${key}: ${message}`);
  }

  error(key: string, message: string, index = 0): void {
    this.reading.report.error(this.position(key, index), `${key}: ${message}`);
  }

  #read<T>(key: string, parse: (text: string) => T): T | undefined {
    const entry = this.entry(key);
    if (!entry) return undefined;
    try {
      const text = this.#expand(key, entry);
      this.reading.budget.spend(1 + entry.lines.length + Math.floor(text.length / CHARACTERS_PER_VALUE));
      if (PLAIN_TEXT_KEY.test(key) && IN_QUOTES.test(textOf(entry)))
        this.warn(key, 'the quotes are part of the value, as under supervisord');
      return parse(text);
    } catch (error) {
      if (error instanceof OverBudgetError) giveUp(entry, error.message);
      if (!(error instanceof BadValue)) throw error;
      const hint = error instanceof BadText || !IN_QUOTES.test(textOf(entry)) ? '' : ', without quotes';
      this.error(key, error.message + hint, error instanceof BadText ? error.index : 0);
      return undefined;
    }
  }

  #expand(key: string, entry: Entry): string {
    const typed = textOf(entry);
    this.reading.budget.spendOn(typed);
    if (typed.length > LIMITS.characters) throw new BadValue(TOO_LONG);
    // supervisord expands these twice, so that a plain "%" is written as four.
    const isTwice = key.endsWith('_logfile') || (key === 'environment' && this.section.header === 'supervisord');
    return expandPercent(isTwice ? typed.replaceAll('%%%%', '%%') : typed, {
      lookUp: (name) => {
        if (name === 'host_node_name' && this.reading.forConversion)
          this.warn(key, "%(host_node_name)s becomes this machine's name");
        return name === 'here' ? this.#here(key, entry) : this.#lookUp(name);
      },
      unnamed: (index) =>
        this.warn(key, 'supervisord puts all its variables in place of this "%", and jann keeps it; write %%', index),
    });
  }

  #here(key: string, { here }: Entry): string {
    const { base } = this.expansions;
    if (!this.reading.forConversion) return here;
    if (base !== undefined) return relative(base, here) || '.';
    this.warn(key, '%(here)s becomes an absolute path, because the program runs in a directory elsewhere');
    return here;
  }

  #lookUp(name: string): Replacement {
    const { env, forConversion, budget } = this.reading;
    const { names, variables } = this.expansions;
    budget.spend(1);
    if (Object.hasOwn(names, name)) return names[name] as Replacement;
    if (!name.startsWith('ENV_')) {
      const hint = name in env ? `; a variable is written %(ENV_${name})s` : didYouMean(name, Object.keys(names));
      throw new BadValue(`there is no %(${name})s here${hint}`);
    }
    const variable = name.slice('ENV_'.length);
    if (forConversion && !/^[A-Za-z_]\w*$/.test(variable))
      throw new BadValue(`a manifest cannot refer to a variable named ${variable}`);
    if (forConversion) return reference(variable);
    const value =
      variables.findLast((layer) => layer.has(variable))?.get(variable) ??
      (Object.hasOwn(env, variable) ? env[variable] : undefined);
    if (value !== undefined) return value;
    const hint = budget.maySuggest() ? didYouMean(variable, Object.keys(env)) : '';
    throw new BadValue(`the variable ${variable} is not defined${hint}`);
  }
}

/** Ends the reading at once, for input that is too large to go on with. */
export function giveUp({ source, offset }: Position, message: string): never {
  throw new ManifestError([source.problem(offset, message)]);
}
