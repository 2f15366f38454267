import { BadValue } from '../../../../util/parse.ts';
import type { Written } from '../../../source/written.ts';
import type { Settings } from '../settings.ts';
import { forSpec, hasReference, referencesIn, withShellReferences } from '../syntax/references.ts';
import { splitWords, type Word, wordText } from '../syntax/words.ts';

const KEY = 'command';
const SHELL_OPERATOR = /^(&&?|\|\|?|<|[12&]?>>?(&[12]|\/.*)?)$/;
const PLAIN_WORD = /^[\w@%+=:,./-]+$/;
const SHELL = /^(\/usr)?(\/bin\/)?(ba)?sh$/;

export interface Command {
  readonly line: Written;
  readonly shell?: string | undefined;
}

/** A program's command. There is none if supervisord could never start it, which is reported. */
export function readCommand(settings: Settings): Command | undefined {
  if (!settings.entry(KEY)) settings.reading.report.error(settings.section, 'this section needs a "command"');
  const words = wordsOf(settings);
  if (!words) return undefined;
  warnOfShellSyntax(settings, words);
  if (settings.reading.forConversion) return asPeopleWriteIt(settings, words);
  return {
    line: { value: words.map(wordText).map(forSpec), place: { ...settings.place(KEY), shown: settings.typed(KEY) } },
  };
}

function wordsOf(settings: Settings): Word[] | undefined {
  const text = settings.text(KEY);
  if (text === undefined) return undefined;
  try {
    const words = splitWords(text);
    if (wordText(words[0] ?? []) === '') throw new BadValue('it names no program');
    return words;
  } catch (error) {
    if (!(error instanceof BadValue)) throw error;
    const comment =
      settings.entry(KEY)?.comment === undefined ? '' : ' (" ;" and " #" begin a comment, even in quotes)';
    settings.warn(KEY, `${error.message}${comment}, so it is not started, as under supervisord`);
    return undefined;
  }
}

function warnOfShellSyntax(settings: Settings, words: readonly Word[]): void {
  const typed = settings.typed(KEY);
  if (words.length === 1 && /^(["'])\S+\s.*\1$/s.test(typed))
    settings.warn(KEY, 'the quotes make all this the name of a program, as under supervisord');
  const operator = words
    .flatMap(([piece, ...more]) => (piece?.quoting === 'none' && more.length === 0 ? piece.text : []))
    .find((word) => SHELL_OPERATOR.test(word));
  if (operator !== undefined && typed.includes(operator))
    settings.warn(KEY, `no shell runs, so "${operator}" is passed to the program`, typed.indexOf(operator));
  if (words.flat().some(({ text, quoting }) => quoting === 'backslash' && text === '\n'))
    settings.warn(KEY, 'a backslash at the end of a line puts a newline into the next argument', typed.indexOf('\\\n'));
}

/** A string where that runs the same, and a list otherwise. */
function asPeopleWriteIt(settings: Settings, words: readonly Word[]): Command {
  const texts = words.map(wordText);
  const [program = '', option, script = ''] = texts;
  if (texts.length === 3 && SHELL.test(program) && option === '-c' && script.trim() && !hasReference(script))
    return { line: settings.at(KEY, script), shell: program.endsWith('bash') ? program : undefined };
  if (texts.every((text) => PLAIN_WORD.test(text)) && !program.includes('='))
    return { line: settings.at(KEY, texts.join(' ')) };

  const { env } = settings.reading;
  const current = (name: string): string =>
    settings.expansions.variables.findLast((layer) => layer.has(name))?.get(name) ?? env[name] ?? '';
  const unquoted = words.flat().flatMap(({ text, quoting }) => (quoting === 'none' ? referencesIn(text) : []));
  if (unquoted.some((name) => /['"\\]/.test(current(name))))
    settings.warn(KEY, 'supervisord reads the quotes in the value of a variable, and a manifest does not');
  const noGlobs = unquoted.some((name) => /[*?[]/.test(current(name))) ? 'set -f; ' : '';
  // Only a shell makes several words of one variable, or none.
  if (unquoted.some((name) => !/^\S+$/.test(current(name))))
    return { line: settings.at(KEY, `${noGlobs}exec ${words.map(forShell).join(' ')}`) };
  return { line: settings.at(KEY, texts.map(forSpec)) };
}

function forShell(word: Word): string {
  const pieces = word.map(({ text, quoting }) => {
    const inQuotes = (part: string): string => `"${withShellReferences(part.replace(/["$`\\]/g, '\\$&'))}"`;
    if (quoting !== 'none') return inQuotes(text);
    const parts = text.split(/(\0\w+\0)/).filter(Boolean);
    return parts
      .map((part) => (hasReference(part) || PLAIN_WORD.test(part) ? withShellReferences(part) : inQuotes(part)))
      .join('');
  });
  return pieces.join('');
}
