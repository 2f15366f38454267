import type { Budget } from '../../../env/budget.ts';
import type { Part } from './references.ts';

export type Lookup = (name: string) => string | undefined;

/** What process-compose puts in place of a reference. An undefined name gives the empty string. */
export function evaluate(part: Part, lookup: Lookup, budget: Budget): string {
  if (typeof part === 'string') return part;
  const value = lookup(part.name) ?? '';
  budget.spendOn(value);
  const operands = part.operands.map((operand) => evaluate(operand, lookup, budget));
  const [first = '', second] = operands;
  switch (part.operator) {
    case ':-':
      return value || operands.join('');
    case 'length':
      return String(Buffer.byteLength(value));
    case '^':
      return value.replace(/^./su, (letter) => letter.toUpperCase());
    case ',':
      return value.replace(/^./su, (letter) => letter.toLowerCase());
    case '^^':
      return value.toUpperCase();
    case ',,':
      return value.toLowerCase();
    case ':':
      return substring(value, first, second);
    case '/':
      return value.replace(first, () => second ?? '');
    case '//':
      return value.replaceAll(first, () => {
        budget.spendOn(second ?? '');
        return second ?? '';
      });
    case '/#':
      return second !== undefined && value.startsWith(first) ? second + value.slice(first.length) : value;
    case '/%':
      return second !== undefined && value.endsWith(first)
        ? value.slice(0, value.length - first.length) + second
        : value;
    case '#':
    case '##':
      return withoutPrefix([...value], [...first], part.operator === '##', budget).join('');
    case '%':
    case '%%':
      return withoutPrefix([...value].reverse(), [...first].reverse(), part.operator === '%%', budget)
        .reverse()
        .join('');
    default:
      return value;
  }
}

function substring(value: string, start: string, length = String(value.length)): string {
  if (![start, length].every((number) => /^[-+]?\d+$/.test(number))) return value;
  const rest = value.slice(Number(start));
  return rest.slice(0, Number(length));
}

/** Removes the shortest or longest prefix, but never the empty one, that matches a glob. */
function withoutPrefix(letters: string[], pattern: readonly string[], longest: boolean, budget: Budget): string[] {
  const steps = pattern.join('').match(/\[[^\]]+\]|\\?./gsu) ?? [];
  budget.spend(Math.ceil((steps.length * letters.length) / 16));
  // Whether the steps so far match the prefix of each length.
  let matches = Array.from({ length: letters.length + 1 }, (_, length) => length === 0);
  for (const step of steps) {
    const [before, first] = [matches, matches.indexOf(true)];
    matches = before.map((_, length) =>
      step === '*'
        ? first >= 0 && length >= first
        : before[length - 1] === true && accepts(step, letters[length - 1] ?? ''),
    );
  }
  return letters.slice(Math.max(0, longest ? matches.lastIndexOf(true) : matches.indexOf(true, 1)));
}

function accepts(step: string, letter: string): boolean {
  const [, negation, set] = /^\[(\^?)(.+)\]$/su.exec(step) ?? [];
  if (set === undefined) return step === '?' || step.replace(/^\\/, '') === letter;
  const ranges = [...set.matchAll(/(.)(?:-(.))?/gsu)];
  return ranges.some(([, low = '', high = low]) => low <= letter && letter <= high) !== Boolean(negation);
}
