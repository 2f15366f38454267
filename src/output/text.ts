import type { ForegroundColorName } from 'chalk';
import type { Bytes } from '../supervisor/events.ts';

export function toBytes(text: string): Bytes {
  return Buffer.from(text).toString('latin1');
}

export function fromBytes(bytes: Bytes): string {
  return Buffer.from(bytes, 'latin1').toString();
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

/** The local time as `HH:MM:SS.mmm`. */
export function formatClock(time: number): string {
  const date = new Date(time);
  const parts = [date.getHours(), date.getMinutes(), date.getSeconds()].map((part) => String(part).padStart(2, '0'));
  return `${parts.join(':')}.${String(date.getMilliseconds()).padStart(3, '0')}`;
}

/** Names for one line of a message, cut short if there are many. */
export function formatNames(names: readonly string[], most = 12): string {
  return names.slice(0, most).join(', ') + (names.length > most ? ` and ${names.length - most} more` : '');
}

/** Somebody else's text, with the characters that could steer a terminal or forge a line written out. */
export function printable(text: string): string {
  return text.replace(
    /[\x00-\x1f\x7f-\x9f]/g,
    (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

/** `512B`, `1.5MiB`, `16GiB`. */
export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 4);
  const amount = bytes / 1024 ** power;
  return `${Number(amount.toFixed(amount < 100 ? 1 : 0))}${['B', 'KiB', 'MiB', 'GiB', 'TiB'][power]}`;
}

/** Red is kept for failures. */
const LABEL_COLOURS: readonly ForegroundColorName[] = [
  'cyan',
  'yellow',
  'green',
  'magenta',
  'blue',
  'cyanBright',
  'yellowBright',
  'greenBright',
  'magentaBright',
  'blueBright',
];

export function labelColour(index: number): ForegroundColorName {
  return LABEL_COLOURS.at(index % LABEL_COLOURS.length) ?? 'white';
}
