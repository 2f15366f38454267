import { constants } from 'node:os';
import { didYouMean } from './suggest.ts';

/**
 * Thrown by a parser for invalid text. The message says what was expected. It never repeats the text, which may be a
 * secret.
 */
export class BadValue extends Error {}

/** The error for a no-break space. Text pasted from a web page often has one, and it looks like an ordinary space. */
export const NO_BREAK_SPACE = 'there is a no-break space (U+00A0) here; type an ordinary space in its place';

/** The longest that a timer can wait. Node's timers fire at once when given more. */
export const LONGEST_MS: number = 2 ** 31 - 1;

const MS_PER_UNIT: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
/** The longest duration that a user may write: the whole days that fit in `LONGEST_MS`. */
const LONGEST_WRITTEN_MS = 24 * 86_400_000;

export const DURATION = /^(?:\d*\.?\d+|(?:\d*\.?\d+ ?(?:ms|s|m|h|d) ?)+)$/;

/** `500ms`, `10s`, `1m30s` or a number of seconds, as milliseconds. */
export function parseDuration(text: string): number {
  if (text.length > 64 || !DURATION.test(text)) {
    throw new BadValue('expected a duration such as 500ms, 10s or 1m30s, or a number of seconds');
  }
  let ms = 0;
  for (const [, amount, unit = 's'] of text.matchAll(/([\d.]+) ?([a-z]+)?/g)) {
    ms += Number(amount) * (MS_PER_UNIT[unit] as number);
  }
  if (ms > LONGEST_WRITTEN_MS) throw new BadValue('the longest duration is 24d');
  return Math.round(ms);
}

export function parsePositiveDuration(text: string): number {
  const ms = parseDuration(text);
  if (ms === 0) throw new BadValue('expected a duration of at least 1ms');
  return ms;
}

/** Throws unless each of `durations` is absent or a time that a timer can wait. */
export function checkDurations(durations: Readonly<Record<string, number | undefined>>): void {
  for (const [name, ms] of Object.entries(durations)) {
    if (ms === undefined || (typeof ms === 'number' && ms >= 0 && ms <= LONGEST_MS)) continue;
    throw new RangeError(`${name} must be a number of milliseconds from 0 to ${LONGEST_MS}, not ${ms}`);
  }
}

/** `250ms`, `1.5s`, `2m05s`, `3h20m`, `2d04h`. */
export function formatDuration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)}ms`;
  if (ms < 59_950) return `${Number((ms / 1000).toFixed(1))}s`;
  const seconds = Math.round(ms / 1000);
  const pair = (total: number, per: number, big: string, small: string): string =>
    `${Math.floor(total / per)}${big}${String(Math.floor(total % per)).padStart(2, '0')}${small}`;
  if (seconds < 3600) return pair(seconds, 60, 'm', 's');
  return seconds < 86_400 ? pair(seconds / 60, 60, 'h', 'm') : pair(seconds / 3600, 24, 'd', 'h');
}

export const SIZE = /^(\d*\.?\d+) ?(?:([KkMmGgTt])(i?[Bb]?)|[Bb])?$/;

/** `512MiB`, `2GB`, `1G` or a number of bytes. `KB` and the like count in thousands; `K` and `KiB` in 1024s. */
export function parseSize(text: string): number {
  const [, amount, prefix = '', suffix = ''] = SIZE.exec(text) ?? [];
  const bytes =
    Number(amount) *
    (suffix.toUpperCase() === 'B' ? 1000 : 1024) ** (prefix ? 'KMGT'.indexOf(prefix.toUpperCase()) + 1 : 0);
  if (!(bytes <= Number.MAX_SAFE_INTEGER)) throw new BadValue('expected a size such as 512MiB, 2GB or 1G');
  return Math.round(bytes);
}

/** `512B`, `1.5MiB`, `16GiB`. */
export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 4);
  const amount = bytes / 1024 ** power;
  return `${Number(amount.toFixed(amount < 100 ? 1 : 0))}${['B', 'KiB', 'MiB', 'GiB', 'TiB'][power]}`;
}

export function parseInteger(text: string, min: number, max: number, what = 'a whole number'): number {
  const value = /^\d+$/.test(text) ? Number(text) : Number.NaN;
  if (!(value >= min && value <= max)) throw new BadValue(`expected ${what} from ${min} to ${max}`);
  return value;
}

/** `SIGTERM`, `TERM` or `term`. */
export function parseSignal(text: string): NodeJS.Signals {
  const name = `SIG${text.toUpperCase().replace(/^SIG/, '')}`;
  if (name in constants.signals) return name as NodeJS.Signals;
  const byNumber = Object.entries(constants.signals).find(([, number]) => String(number) === text)?.[0];
  const hint = byNumber ? ` (did you mean "${byNumber}"?)` : didYouMean(name, Object.keys(constants.signals));
  throw new BadValue(`expected the name of a signal, such as SIGTERM${hint}`);
}

export function parseChoice<const T extends string>(text: string, choices: readonly T[]): T {
  const choice = choices.find((candidate) => candidate === text);
  if (choice === undefined) throw new BadValue(`expected ${inWords(choices, 'or')}${didYouMean(text, choices)}`);
  return choice;
}

/** `a, b or c`. */
export function inWords(words: readonly string[], conjunction: 'and' | 'or'): string {
  return words.length < 2 ? words.join('') : `${words.slice(0, -1).join(', ')} ${conjunction} ${words.at(-1)}`;
}

/** `all=1,web=2`: how many of each entry of a Procfile to run. */
export function parseFormation(text: string): Map<string, number> {
  const pairs = text.replace(/\s/g, '').split(',').filter(Boolean);
  return new Map(
    pairs.map((pair) => {
      const [, name, count] = /^([\w-]+)=(\d{1,4})$/.exec(pair) ?? [];
      if (name === undefined) throw new BadValue('expected NAME=COUNT, with commas between, as in all=1,web=2');
      return [name, Number(count)];
    }),
  );
}
