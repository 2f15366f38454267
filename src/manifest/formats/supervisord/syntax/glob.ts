import { isAbsolute, join } from 'node:path';
import type { Budget } from '../../../env/budget.ts';
import type { Files } from '../../../source/files.ts';

/** Looking at a path takes about as long as reading this many values. */
const PATH_COST = 20;

/**
 * The absolute paths that match, sorted. As in Python's `glob`, `*`, `?` and `[…]` stay within one name, and match a
 * hidden file only if the pattern begins with a dot.
 */
export function glob(directory: string, pattern: string, files: Files, budget: Budget): string[] {
  let paths = [isAbsolute(pattern) ? '/' : directory];
  for (const part of pattern.split('/').filter(Boolean)) {
    const matches = /[*?[]/.test(part) ? matcherOf(part) : undefined;
    paths = paths.flatMap((parent) => {
      const names = matches ? files.namesIn(parent) : [part];
      budget.spend(PATH_COST * (1 + names.length));
      return names.filter((name) => matches?.(name) ?? true).map((name) => join(parent, name));
    });
  }
  return paths.filter((path) => files.stamp(path).kind !== 'missing').sort();
}

function matcherOf(pattern: string): (name: string) => boolean {
  const steps = [...pattern.matchAll(/\*+|\[(!?)(.[^\]]*)\]|./gsu)].map(([token, negated, set]) => {
    if (token.startsWith('*')) return '*';
    if (set !== undefined) return (character: string) => isInSet(character, set) !== Boolean(negated);
    return (character: string) => token === '?' || character === token;
  });
  return (name) => {
    if (name.startsWith('.') && !pattern.startsWith('.')) return false;
    const characters = [...name];
    // The lengths of the beginnings of the name that the steps so far can match. A regular expression would backtrack.
    let ends = [0];
    for (const step of steps) {
      const [first] = ends;
      if (first === undefined) return false;
      if (step === '*') ends = Array.from({ length: characters.length + 1 - first }, (_, more) => first + more);
      else ends = ends.flatMap((end) => (end < characters.length && step(characters[end] as string) ? end + 1 : []));
    }
    return ends.includes(characters.length);
  };
}

function isInSet(character: string, set: string): boolean {
  return [...set.matchAll(/(.)(?:-(.))?/gsu)].some(([, from = '', to = from]) => character >= from && character <= to);
}
