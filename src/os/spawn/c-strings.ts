import { addressOf } from '../native.ts';

/** The strings of the latest call. It is kept here so that it cannot be collected while C reads it. */
let strings = Buffer.allocUnsafeSlow(0);

/** Two C arrays of strings, each ending in NULL. They are valid until the next call. */
export function pointersTo(first: readonly string[], second: readonly string[]): [BigUint64Array, BigUint64Array] {
  const text = `${[...first, ...second].join('\0')}\0`;
  if (strings.length < text.length * 3) strings = Buffer.allocUnsafeSlow(text.length * 3);
  const length = strings.write(text);
  const base = addressOf(strings);
  let offset = 0;
  const pointers = ({ length: count }: readonly string[]): BigUint64Array => {
    const array = new BigUint64Array(count + 1);
    for (let index = 0; index < count; index++, offset = strings.indexOf(0, offset) + 1)
      array[index] = base + BigInt(offset);
    return array;
  };
  const arrays: [BigUint64Array, BigUint64Array] = [pointers(first), pointers(second)];
  if (offset !== length) throw new Error('an argument or a variable holds a NUL');
  return arrays;
}
