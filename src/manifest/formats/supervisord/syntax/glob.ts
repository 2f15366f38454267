import { isAbsolute, join } from 'node:path';
import type { Budget } from '../../../env/budget.ts';
import type { Files } from '../../../source/files.ts';

export interface Matches {
  /** Absolute and sorted. */
  readonly paths: readonly string[];
  /** Where a new match could appear: the directories that were listed, and the paths that were looked for. */
  readonly searched: readonly string[];
}

/** Looking at a path takes about as long as reading this many values. */
const PATH_COST = 20;

/** Python's `glob`: `*`, `?` and `[…]` within one name, and no hidden file unless the pattern begins with a dot. */
export function glob(directory: string, pattern: string, files: Files, budget: Budget): Matches {
  let paths = [isAbsolute(pattern) ? '/' : directory];
  const listed: string[] = [];
  for (const part of pattern.split('/').filter(Boolean)) {
    const matches = /[*?[]/.test(part) ? matcherOf(part) : undefined;
    paths = paths.flatMap((parent) => {
      const names = matches ? files.namesIn(parent) : [part];
      budget.spend(PATH_COST * (1 + names.length));
      if (matches) listed.push(parent);
      return names.filter((name) => matches?.(name) ?? true).map((name) => join(parent, name));
    });
  }
  return {
    paths: paths.filter((path) => files.stamp(path).kind !== 'missing').sort(),
    searched: [...listed, ...paths],
  };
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
