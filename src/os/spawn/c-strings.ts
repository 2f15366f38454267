import { addressOf } from '../native.ts';
import type { Launch } from './child.ts';

/** The strings of the latest call. It is kept here so that it cannot be collected while C reads it. */
let strings = Buffer.allocUnsafeSlow(0);

/** The `argv` and `envp` of an exec: C arrays of strings, each ending in NULL. They are valid until the next call. */
export function pointersTo(argv: readonly string[], env: Launch['env']): [BigUint64Array, BigUint64Array] {
  const variables: string[] = [];
  for (const name in env) if (env[name] !== undefined) variables.push(`${name}=${env[name]}`);
  const text = `${[...argv, ...variables].join('\0')}\0`;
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
  const arrays: [BigUint64Array, BigUint64Array] = [pointers(argv), pointers(variables)];
  if (offset !== length) throw new Error('an argument or a variable holds a NUL');
  return arrays;
}
