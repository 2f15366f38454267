import { constants } from 'node:os';
import { BadValue, parseSignal } from '../../../../util/parse.ts';

/* supervisord's kinds of value. Each parser throws a `BadValue`. */

export function integer(text: string): number {
  if (!/^[+-]?\d[\d_]*$/.test(text.trim())) throw new BadValue('expected a whole number');
  return Number(text.replaceAll('_', ''));
}

export function boolean(text: string): boolean {
  if (/^(yes|true|on|1)$/i.test(text)) return true;
  if (/^(no|false|off|0)$/i.test(text)) return false;
  throw new BadValue('expected true or false');
}

export function autorestart(text: string): boolean | 'unexpected' {
  if (/^unexpected$/i.test(text)) return 'unexpected';
  try {
    return boolean(text);
  } catch {
    throw new BadValue('expected true, false or unexpected');
  }
}

export function byteSize(text: string): number {
  const [, digits, unit = ''] = /^(\+?\d[\d_]*)\s*([kmg]b)?$/.exec(text.trim().toLowerCase()) ?? [];
  if (digits === undefined) throw new BadValue('expected a number of bytes, or a size such as 50MB');
  return integer(digits) * 1024 ** ['', 'kb', 'mb', 'gb'].indexOf(unit);
}

/** Gives three octal digits. */
export function umask(text: string): string {
  const digits = /^(?:0o)?([0-7]{1,10})$/i.exec(text.trim())?.[1];
  if (digits === undefined) throw new BadValue('expected an octal mask, such as 022');
  return digits.padStart(3, '0').slice(-3);
}

export function signal(text: string): NodeJS.Signals {
  const byNumber = Object.entries(constants.signals).find(([, number]) => String(number) === text.trim());
  return parseSignal(byNumber?.[0] ?? text.trim());
}

export function list(text: string): string[] {
  return text === '' ? [] : text.split(',').map((item) => item.trim());
}

export function exitCodes(text: string): number[] {
  if (!list(text).every((code) => /^\+?\d+$/.test(code) && Number(code) <= 255))
    throw new BadValue('expected exit codes from 0 to 255, with commas between');
  return [...new Set(list(text).map(Number))];
}
