import { CliError } from '../../errors.ts';

/** A longer argument cannot be passed to a program on Linux. */
const LONGEST_LINE = 128 * 1024;

/** The lines of `input` that are not blank, in batches as they arrive. It may be UTF-8, or UTF-16 with a byte-order mark. */
export async function* inputLines(input: AsyncIterable<Buffer>): AsyncGenerator<string[]> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let unfinished = '';
  let number = 0;
  const checked = function* (lines: readonly string[]): Generator<string[]> {
    const bad = lines.findIndex((line) => /[\0\ufffd]/.test(line));
    yield lines
      .slice(0, bad < 0 ? undefined : bad)
      .flatMap((line) => (line.trim() === '' ? [] : line.replace(/^\ufeff/, '')));
    if (bad >= 0)
      throw new CliError(`line ${number + bad + 1} of the input is not UTF-8 text; it may be in a legacy code page`);
    number += lines.length;
  };
  for await (const chunk of input) {
    decoder ??= new TextDecoder(chunk[0] === 0xff ? 'utf-16le' : chunk[0] === 0xfe ? 'utf-16be' : 'utf-8');
    const lines = (unfinished + decoder.decode(chunk, { stream: true })).split(/\r\n|\n|\r(?!$)/);
    unfinished = lines.pop() as string;
    yield* checked(lines);
    if (unfinished.length > LONGEST_LINE)
      throw new CliError(`line ${number + 1} of the input is too long to be an argument`);
  }
  yield* checked([(unfinished + (decoder?.decode() ?? '')).replace(/\r$/, '')]);
}
