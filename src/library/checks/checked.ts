import { toError } from '../../util/errors.ts';

/** The argument, or the part of one, that a rule is looking at. */
export interface Place {
  /** The function that was called. */
  readonly call: string;
  /** Such as `options.ready[0].status`. */
  readonly path: string;
}

/** Returns the value in the form that the library uses, or throws an error that names its place. */
export type Rule = (value: unknown, place: Place) => unknown;

type Parameters = Readonly<Record<string, Rule>>;
type AnyFunction = (...args: never[]) => unknown;

/** `run`, with its arguments checked first by `parameters`, in their order. Callers may have no types. */
export function checked<F extends AnyFunction>(call: string, run: F, parameters: Parameters): F {
  const rules = Object.entries(parameters);
  const wrapper = (...args: unknown[]): unknown =>
    run(...(rules.map(([path, rule], index) => rule(args[index], { call, path })) as never[]));
  return Object.defineProperty(wrapper, 'name', { value: call }) as AnyFunction as F;
}

/** Like `checked`, for a function that returns a promise. A bad argument rejects that. */
export function checkedAsync<F extends (...args: never[]) => Promise<unknown>>(
  call: string,
  run: F,
  parameters: Parameters,
): F {
  const check = checked(call, run, parameters);
  const wrapper = (...args: never[]): Promise<unknown> => {
    try {
      return check(...args);
    } catch (error) {
      return Promise.reject(error);
    }
  };
  return Object.defineProperty(wrapper, 'name', { value: call }) as F;
}

export function nameOf({ call, path }: Place): string {
  return `${call}(): ${path}`;
}

/** It quotes no text, which may be a secret. */
export function mismatch(place: Place, expected: string, value: unknown): TypeError {
  return new TypeError(`${nameOf(place)} must be ${expected}, not ${describe(value)}`);
}

export function describe(value: unknown): string {
  if (typeof value === 'string') return value === '' ? 'an empty string' : 'a string';
  if (typeof value === 'function') return 'a function';
  if (value instanceof Promise) return 'a promise';
  if (Array.isArray(value)) return value.length === 0 ? 'an empty array' : 'an array';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

const MOST_WARNINGS = 100;
const warned = new Set<string>();

/** For a mistake that an earlier release let pass, so that refusing it would break a working program. Said once. */
export function warnOfMistake(mistake: unknown): void {
  const { message } = toError(mistake);
  if (warned.has(message) || warned.size >= MOST_WARNINGS) return;
  warned.add(message);
  process.emitWarning(message, 'JannWarning');
}

/** `rule`, except that a value that breaks it is passed on with a warning. */
export function tolerated(rule: Rule): Rule {
  return (value, place) => {
    try {
      return rule(value, place);
    } catch (error) {
      warnOfMistake(error);
      return value;
    }
  };
}
