import { constants } from 'node:os';
import { fileURLToPath } from 'node:url';
import { toError } from '../../util/errors.ts';
import { inWords, parseSignal } from '../../util/parse.ts';
import { didYouMean } from '../../util/suggest.ts';
import { checkDurations } from '../../util/units.ts';
import { mismatch, nameOf, type Rule } from './checked.ts';

/** A rule for values that pass `test`, and need no conversion. */
export function such(expected: string, test: (value: unknown) => boolean): Rule {
  return (value, place) => {
    if (test(value)) return value;
    throw mismatch(place, expected, value);
  };
}

export function withMethods(expected: string, ...methods: string[]): Rule {
  return such(expected, (value) => methods.every((name) => typeof Object(value)[name] === 'function'));
}

export const anything: Rule = (value) => value;
export const flag = such('true or false', (value) => typeof value === 'boolean');
export const callback = such('a function', (value) => typeof value === 'function');
export const runner = such('a runner, which is a function of (signals, ready)', (value) => typeof value === 'function');
export const stream = withMethods('a writable stream', 'write');
export const text = such('a string', (value) => typeof value === 'string');

/** A number is text too, as it is in a manifest. */
export const word: Rule = (value, place) => (typeof value === 'number' ? String(value) : text(value, place));

export const path: Rule = (value, place) => {
  if (value instanceof URL && value.protocol === 'file:') return fileURLToPath(value);
  if (typeof value === 'string') return value;
  throw mismatch(place, 'a path or a file: URL', value);
};

export const milliseconds: Rule = (value, place) => {
  checkDurations({ [nameOf(place)]: (value ?? Number.NaN) as number });
  return value;
};

/** Digits in a string count, since numbers often come from the environment. */
export function number(min: number, max = Infinity, kind: 'number' | 'whole number' = 'number'): Rule {
  const expected = `a ${kind} ${max === Infinity ? `of at least ${min}` : `from ${min} to ${max}`}`;
  return (value, place) => {
    const given = typeof value === 'string' && value.trim() !== '' ? Number(value) : value;
    if (typeof given !== 'number' || (Number.isNaN(given) && given !== value)) throw mismatch(place, expected, value);
    if (given >= min && given <= max && (kind === 'number' || Number.isInteger(given))) return given;
    throw new RangeError(mismatch(place, expected, given).message);
  };
}

export function choice(...choices: string[]): Rule {
  const expected = inWords(
    choices.map((one) => `"${one}"`),
    'or',
  );
  return (value, place) => {
    if (choices.includes(value as string)) return value;
    if (typeof value !== 'string') throw mismatch(place, expected, value);
    throw new TypeError(`${nameOf(place)} must be ${expected}, not "${value}"${didYouMean(value, choices)}`);
  };
}

/** A rule for text that `parse` converts, or throws the reason why not. */
export function parsed(parse: (text: string) => unknown): Rule {
  return (value, place) => {
    const given = word(value, place) as string;
    try {
      return parse(given);
    } catch (error) {
      throw new TypeError(`${nameOf(place)}: ${toError(error).message}`);
    }
  };
}

/** `SIGTERM`, `TERM`, `term` or 15. */
export const signal: Rule = (value, place) =>
  Object.entries(constants.signals).find(([, known]) => known === value)?.[0] ?? parsed(parseSignal)(value, place);
