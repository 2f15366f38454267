import type { ForegroundColorName } from 'chalk';
import type { Bytes } from '../supervisor/events.ts';

export function toBytes(text: string): Bytes {
  return Buffer.from(text).toString('latin1');
}

export function fromBytes(bytes: Bytes): string {
  return Buffer.from(bytes, 'latin1').toString();
}

/** The local time as `HH:MM:SS.mmm`. */
export function formatClock(time: number): string {
  const date = new Date(time);
  const parts = [date.getHours(), date.getMinutes(), date.getSeconds()].map((part) => String(part).padStart(2, '0'));
  return `${parts.join(':')}.${String(date.getMilliseconds()).padStart(3, '0')}`;
}

/** Escapes control characters in untrusted text, so that it cannot control the terminal or forge a line of output. */
export function printable(text: string): string {
  return text.replace(
    /[\x00-\x1f\x7f-\x9f]/g,
    (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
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
