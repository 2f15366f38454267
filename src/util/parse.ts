import { constants } from 'node:os';
import { didYouMean } from './suggest.ts';

/**
 * Thrown by a parser for invalid text. The message says what was expected. It never repeats the text, which may be a
 * secret.
 */
export class BadValue extends Error {}

/** The error for a no-break space. Text pasted from a web page often has one, and it looks like an ordinary space. */
export const NO_BREAK_SPACE = 'there is a no-break space (U+00A0) here; type an ordinary space in its place';

export function parseInteger(text: string, min: number, max: number, what = 'a whole number'): number {
  const value = /^\d+$/.test(text) ? Number(text) : Number.NaN;
  if (!(value >= min && value <= max)) throw new BadValue(`expected ${what} from ${min} to ${max}`);
  return value;
}

/** `SIGTERM`, `TERM` or `term`. */
export function parseSignal(text: string): NodeJS.Signals {
  const name = `SIG${text.toUpperCase().replace(/^SIG/, '')}`;
  if (name in constants.signals) return name as NodeJS.Signals;
  const byNumber = Object.entries(constants.signals).find(([, number]) => String(number) === text)?.[0];
  const hint = byNumber ? ` (did you mean "${byNumber}"?)` : didYouMean(name, Object.keys(constants.signals));
  throw new BadValue(`expected the name of a signal, such as SIGTERM${hint}`);
}

export function parseChoice<const T extends string>(text: string, choices: readonly T[]): T {
  const choice = choices.find((candidate) => candidate === text);
  if (choice === undefined) throw new BadValue(`expected ${inWords(choices, 'or')}${didYouMean(text, choices)}`);
  return choice;
}

/** `a, b or c`. */
export function inWords(words: readonly string[], conjunction: 'and' | 'or'): string {
  return words.length < 2 ? words.join('') : `${words.slice(0, -1).join(', ')} ${conjunction} ${words.at(-1)}`;
}

/** `all=1,web=2`: how many of each entry of a Procfile to run. */
export function parseFormation(text: string): Map<string, number> {
  const pairs = text.replace(/\s/g, '').split(',').filter(Boolean);
  return new Map(
    pairs.map((pair) => {
      const [, name, count] = /^([\w-]+)=(\d{1,4})$/.exec(pair) ?? [];
      if (name === undefined) throw new BadValue('expected NAME=COUNT, with commas between, as in all=1,web=2');
      return [name, Number(count)];
    }),
  );
}
