import { BadValue } from '../../../../util/parse.ts';
import { LIMITS, TOO_LONG } from '../../../limits.ts';
import { hasReference } from './references.ts';

/** A bad value, with the index in its text of what is wrong. */
export class BadText extends BadValue {
  readonly index: number;

  constructor(message: string, index: number) {
    super(message);
    this.index = index;
  }
}

/** A variable's reference stands for a number if it is given as `{ number }`. */
export type Replacement = string | number | { readonly number: string };

export interface Expander {
  /** Throws a `BadValue` for an unknown name. */
  lookUp(name: string): Replacement;
  /** Told of the first `%s` with no name. They are kept as they are. */
  unnamed(index: number): void;
}

const FORMAT = /%(?:\(([^()]*)\))?([-+ #0]*)(\d*)(?:\.(\d*))?[hlL]?(.?)/gs;
const RADIXES: Readonly<Record<string, number>> = { d: 10, i: 10, u: 10, o: 8, x: 16, X: 16 };

/** Python's `%` formatting with a mapping. Throws a `BadText`, whose message holds no value. */
export function expandPercent(text: string, { lookUp, unnamed }: Expander): string {
  let length = text.length;
  let unnamedCount = 0;
  return text.replace(FORMAT, (whole, name, flags, width, precision, type, index: number) => {
    if (whole === '%%') return '%';
    if (name === undefined && /[sra]/.test(type)) {
      if (unnamedCount++ === 0) unnamed(index);
      return whole;
    }
    try {
      if (name === undefined) throw new BadValue('expected %(NAME)s; write %% for a plain "%"');
      if (Math.max(Number(width), Number(precision ?? 0)) > LIMITS.characters) throw new BadValue(TOO_LONG);
      const result = format(lookUp(name), { name, flags, width, precision, type });
      length += result.length - whole.length;
      if (length > LIMITS.characters) throw new BadValue(TOO_LONG);
      return result;
    } catch (error) {
      throw error instanceof BadValue ? new BadText(error.message, index) : error;
    }
  });
}

interface Format {
  readonly name: string;
  readonly flags: string;
  readonly width: string;
  readonly precision: string | undefined;
  readonly type: string;
}

function format(value: Replacement, { name, flags, width, precision, type }: Format): string {
  const radix = RADIXES[type];
  if (type !== 's' && (radix === undefined || typeof value === 'string'))
    throw new BadValue(`expected %(${name})${typeof value === 'string' ? 's' : 'd'}, with that letter at the end`);
  if (typeof value === 'object') return value.number;
  const padded = (text: string): string => text[flags.includes('-') ? 'padEnd' : 'padStart'](Number(width));
  if (typeof value === 'string' && hasReference(value)) return value;
  if (typeof value === 'string' || radix === undefined)
    return padded(String(value).slice(0, precision === undefined ? undefined : Number(precision)));

  const sign = value < 0 ? '-' : (['+', ' '].find((flag) => flags.includes(flag)) ?? '');
  const prefix = sign + (flags.includes('#') && radix !== 10 ? `0${type}` : '');
  const zeros = flags.includes('0') && !flags.includes('-') ? Number(width) - prefix.length : 0;
  const digits = Math.abs(value).toString(radix);
  const number = padded(prefix + digits.padStart(Math.max(zeros, Number(precision ?? 0)), '0'));
  return type === 'X' ? number.toUpperCase() : number;
}
