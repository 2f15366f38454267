import { BadValue } from '../../../../util/parse.ts';

/** A value of `vars`, or of an expression. `undefined` is one that is missing. */
export type Data = string | number | boolean | undefined | readonly Data[] | ReadonlyMap<string, Data>;

export const NO_VALUE = '<no value>';

function isList(data: Data): data is readonly Data[] {
  return Array.isArray(data);
}

/** The items of a list with their indices, or the entries of a mapping in the order of their keys. */
export function entriesOf(data: Extract<Data, object>): [key: Data, item: Data][] {
  return isList(data) ? [...data.entries()] : [...data.keys()].sort().map((key) => [key, data.get(key)]);
}

function sizeOf(data: Data): number {
  if (typeof data !== 'object') return 0;
  return isList(data) ? data.length : data.size;
}

export function isTrue(data: Data): boolean {
  return typeof data === 'object' ? sizeOf(data) > 0 : Boolean(data);
}

/** As Go prints it. */
export function format(data: Data): string {
  if (typeof data !== 'object') return data === undefined ? '<nil>' : String(data);
  if (isList(data)) return `[${data.map(format).join(' ')}]`;
  const entries = entriesOf(data).map(([key, item]) => `${key}:${format(item)}`);
  return `map[${entries.join(' ')}]`;
}

export function lookUp(data: Data, key: Data): Data {
  if (data === undefined) return undefined;
  if (typeof data !== 'object') throw new BadValue('a template asks for a part of a value that has none');
  return isList(data) ? data[Number(key)] : data.get(String(key));
}

function printf([pattern, ...rest]: readonly Data[]): string {
  const operands = rest.values();
  return format(pattern).replace(/%([-0]?)(\d{0,3})(.?)/g, (_, padding: string, width: string, verb: string) => {
    if (verb === '%') return '%';
    const { value } = operands.next();
    if (verb !== 'v' && typeof value !== { d: 'number', s: 'string', q: 'string', t: 'boolean' }[verb])
      throw new BadValue('in a template, printf takes %v, and %d, %s, %q and %t with values of their types');
    const text = verb === 'q' ? JSON.stringify(value) : format(value);
    return padding === '-' ? text.padEnd(Number(width)) : text.padStart(Number(width), padding || ' ');
  });
}

function compare([a, b]: readonly Data[]): number {
  if (typeof a === 'number' && typeof b === 'number') return a - b;
  if (typeof a === 'string' && typeof b === 'string') return Number(a > b) - Number(a < b);
  throw new BadValue('a template compares values of different types');
}

export const FUNCTIONS: ReadonlyMap<string, (operands: readonly Data[]) => Data> = new Map(
  Object.entries<(operands: readonly Data[]) => Data>({
    and: (all) => all.at(all.findIndex((one) => !isTrue(one))),
    or: (all) => all.at(all.findIndex(isTrue)),
    not: ([only]) => !isTrue(only),
    eq: ([first, ...others]) => others.includes(first),
    ne: ([a, b]) => a !== b,
    lt: (pair) => compare(pair) < 0,
    le: (pair) => compare(pair) <= 0,
    gt: (pair) => compare(pair) > 0,
    ge: (pair) => compare(pair) >= 0,
    len: ([only]) => (typeof only === 'string' ? Buffer.byteLength(only) : sizeOf(only)),
    index: ([from, ...keys]) => keys.reduce(lookUp, from),
    print: (all) =>
      all
        .map(
          (one, at) => (at > 0 && typeof one !== 'string' && typeof all[at - 1] !== 'string' ? ' ' : '') + format(one),
        )
        .join(''),
    printf,
  }),
);
