import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join, normalize, sep } from 'node:path';
import picomatch from 'picomatch';

/**
 * How far a glob has been matched. Globs are matched one name at a time, which shows whether anything below a directory
 * can still match.
 */
export interface Position {
  /** The pattern as it was written. */
  readonly pattern: string;
  /** What the next name must be. Absent once the glob has matched, which it then does for all that is below too. */
  readonly step?: { readonly accepts: ((name: string) => boolean) | '**'; readonly next: Position };
}

export interface Glob {
  /** The absolute path before the first wildcard. */
  readonly base: string;
  /** The positions at `base`. */
  readonly start: readonly Position[];
}

const WILDCARD = /[*?\\|]|\[.+\]|\{.*(,|\.\.).*\}|[@!+]\(.*\)/;
/** Parentheses group only as `(a|b)` or in an extended glob. Otherwise they are part of a name, as in `(shop)`. */
const GROUP = /\||[@!+*?]\(/;
const MOST_ALTERNATIVES = 1000;
const OPTIONS = { dot: true, nonegate: true };

/** The globs that `pattern` stands for in `directory`: several, if it has alternatives that span directories. */
export function parseGlobs(directory: string, pattern: string): Glob[] {
  return expandAlternatives(pattern).map((text) => {
    const names = normalize(text).split(sep).filter(Boolean);
    let base = isAbsolute(text) ? sep : directory;
    for (let name = names[0]; name !== undefined && isLiteral(base, name); name = names[0]) {
      base = name === '..' ? dirname(base) : join(base, name);
      names.shift();
    }
    return { base, start: positionsOf(pattern, names) };
  });
}

/** The positions before `names`, each of which is a glob for one level. */
function positionsOf(pattern: string, names: readonly string[]): Position[] {
  const first = names
    .flatMap((name) => (name.startsWith('**.') ? ['**', name.slice(1)] : [name]))
    .reduceRight<Position>((next, name) => ({ pattern, step: { accepts: matcherOf(name), next } }), { pattern });
  return add([], first);
}

/** The positions from which exactly `names` lead to `positions`. */
export function behind(names: readonly string[], positions: readonly Position[]): Position[] {
  const before = (next: Position, name: string): Position => ({
    pattern: next.pattern,
    step: { accepts: (other) => other === name, next },
  });
  return positions.map((position) => names.reduceRight(before, position));
}

/** The positions after `name`. There are none if nothing at or below it can match. */
export function advance(positions: readonly Position[], name: string): readonly Position[] {
  const after: Position[] = [];
  for (const position of positions) {
    const { step } = position;
    if (!step || step.accepts === '**') add(after, position);
    else if (step.accepts(name)) add(after, step.next);
  }
  // Most directories have the positions of their parent, and share its list.
  return after.length === positions.length && after.every((one, at) => one === positions[at]) ? positions : after;
}

/** Whether `name` completes a match. This is asked of every file, so unlike `advance` it allocates nothing. */
export function completes(positions: readonly Position[], name: string): boolean {
  for (const { step } of positions) {
    if (!step || (step.accepts !== '**' && isEnd(step.next) && step.accepts(name))) return true;
  }
  return false;
}

function isEnd({ step }: Position): boolean {
  return !step || (step.accepts === '**' && isEnd(step.next));
}

export const isMatch = (position: Position): boolean => position.step === undefined;

function add(positions: Position[], position: Position): Position[] {
  if (positions.includes(position)) return positions;
  positions.push(position);
  return position.step?.accepts === '**' ? add(positions, position.step.next) : positions;
}

/** A name that exists is taken literally, even if it has brackets. */
function isLiteral(directory: string, name: string): boolean {
  return !WILDCARD.test(name) || (!name.includes('*') && existsSync(join(directory, name)));
}

function matcherOf(glob: string): ((name: string) => boolean) | '**' {
  if (glob === '**') return glob;
  if (!WILDCARD.test(glob)) return (name) => name === glob;
  const usual = GROUP.test(glob) ? glob : glob.replace(/(?<!\\)[()]/g, '\\$&');
  // Brackets may be part of a name too, as in `[...slug].*`.
  const readings = new Set([usual, usual.replace(/(?<!\\)[[\]]/g, '\\$&')]);
  const expression = new RegExp([...readings].map((reading) => picomatch.makeRe(reading, OPTIONS).source).join('|'));
  return (name) => name === glob || expression.test(name);
}

/** Writes out each `{a,b/c}` or `@(a|b/c)` that has a slash in it. */
function expandAlternatives(pattern: string): string[] {
  const open: { from: number; cuts: number[]; separator: string }[] = [];
  for (const { 0: token, index } of pattern.matchAll(/\\.|@?\(|[{}),|]/g)) {
    const group = open.at(-1);
    if (/^(\{|@?\()$/.test(token))
      open.push({ from: index, cuts: [index + token.length - 1], separator: token === '{' ? ',' : '|' });
    else if (token === group?.separator) group.cuts.push(index);
    else if (group && (token === '}' || token === ')')) {
      open.pop();
      if (group.cuts.length < 2 || !pattern.slice(group.from, index).includes('/')) continue;
      const all = group.cuts
        .map((cut, nth) => pattern.slice(cut + 1, group.cuts[nth + 1] ?? index))
        .flatMap((choice) => expandAlternatives(pattern.slice(0, group.from) + choice + pattern.slice(index + 1)));
      if (all.length > MOST_ALTERNATIVES) throw new Error(`a glob has more than ${MOST_ALTERNATIVES} alternatives`);
      return all;
    }
  }
  return [pattern];
}
