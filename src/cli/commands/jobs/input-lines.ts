import { isUtf8 } from 'node:buffer';
import type { Bytes } from '../../../command/spec.ts';
import { CliError } from '../../errors.ts';

/** A longer argument cannot be passed to a program on Linux. */
const LONGEST_LINE = 128 * 1024;

/**
 * The items of `input`, in batches as they arrive: its lines that are not blank, or else what lies between NULs.
 * Lines may be UTF-8, or UTF-16 with a byte-order mark.
 */
export async function* inputLines(input: AsyncIterable<Buffer>, separator: '\n' | '\0'): AsyncGenerator<string[]> {
  const noun = separator === '\n' ? 'line' : 'item';
  let unfinished: Bytes = '';
  let number = 0;
  const decoded = function* (items: readonly Bytes[]): Generator<string[]> {
    const bad = items.findIndex((item) => problemWith(item) !== undefined);
    const texts = items.slice(0, bad < 0 ? undefined : bad).map((item) => Buffer.from(item, 'latin1').toString());
    yield separator === '\0' ? texts.filter(Boolean) : texts.map(withoutMarks).filter((line) => line.trim() !== '');
    if (bad >= 0) throw new CliError(`${noun} ${number + bad + 1} of the input ${problemWith(items[bad] ?? '')}`);
    number += items.length;
  };
  for await (const chunk of separator === '\n' ? asUtf8(input) : input) {
    const items = (unfinished + chunk.toString('latin1')).split(separator);
    unfinished = items.pop() as string;
    // One that is too long already is refused now, and not read to its end.
    yield* decoded(unfinished.length > LONGEST_LINE ? [...items, unfinished] : items);
  }
  yield* decoded([unfinished]);
}

function problemWith(item: Bytes): string | undefined {
  if (item.includes('\0')) return 'holds a NUL; for input from `find -print0`, add -0';
  if (item.length > LONGEST_LINE) return 'is too long to be an argument';
  return isUtf8(Buffer.from(item, 'latin1')) ? undefined : 'is not UTF-8 text; it may be in a legacy code page';
}

function withoutMarks(line: string): string {
  return line.replace(/^\ufeff|\r$/g, '');
}

async function* asUtf8(input: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let decoder: InstanceType<typeof TextDecoder> | null | undefined;
  for await (const chunk of input) {
    const encoding = chunk[0] === 0xff ? 'utf-16le' : chunk[0] === 0xfe ? 'utf-16be' : undefined;
    if (decoder === undefined) decoder = encoding ? new TextDecoder(encoding) : null;
    yield decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk;
  }
}
