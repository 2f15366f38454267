import { BadValue } from './parse.ts';

/** The longest that a timer can wait. Node's timers fire at once when given more. */
export const LONGEST_MS: number = 2 ** 31 - 1;

const MS_PER_UNIT: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
/** The longest duration that a user may write: the whole days that fit in `LONGEST_MS`. */
export const LONGEST_WRITTEN_SECONDS: number = 24 * 86_400;

/** It can match a text in only one way. `\d*\.?\d+` has many, and a pattern that fails tries them all. */
const NUMBER = String.raw`(?:\d+|\d*\.\d+)`;

export const DURATION: RegExp = new RegExp(`^(?:${NUMBER}|(?:${NUMBER} ?(?:ms|s|m|h|d) ?)+)$`);

/** `500ms`, `10s`, `1m30s` or a number of seconds, as milliseconds. */
export function parseDuration(text: string): number {
  if (text.length > 64 || !DURATION.test(text)) {
    throw new BadValue('expected a duration such as 500ms, 10s or 1m30s, or a number of seconds');
  }
  let ms = 0;
  for (const [, amount, unit = 's'] of text.matchAll(/([\d.]+) ?([a-z]+)?/g)) {
    ms += Number(amount) * (MS_PER_UNIT[unit] as number);
  }
  if (ms > LONGEST_WRITTEN_SECONDS * 1000) throw new BadValue('the longest duration is 24d');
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
    const given = typeof ms === 'string' ? `${ms}, which is a string` : ms;
    throw new RangeError(`${name} must be a number of milliseconds from 0 to ${LONGEST_MS}, not ${given}`);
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

export const SIZE: RegExp = new RegExp(`^(${NUMBER}) ?(?:([KkMmGgTt])(i?[Bb]?)|[Bb])?$`);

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
