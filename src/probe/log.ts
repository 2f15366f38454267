import { StringDecoder } from 'node:string_decoder';
import { stripVTControlCharacters } from 'node:util';
import type { StreamName } from '../os/spawn/spawn.ts';
import type { Check } from './probe.ts';

/** How much of an unfinished line is kept for a match that spans chunks. */
const CARRY_CHARACTERS = 8192;
const IDLE_MS = 400;

/** Matches a pattern against each line of output, without its colours. A line need not be finished to match. */
export class LogCheck implements Check {
  readonly description: string;
  readonly passed: Promise<void>;
  readonly #pattern: RegExp;
  readonly #streams: Record<StreamName, { decoder: StringDecoder; carry: string; idle?: NodeJS.Timeout }> = {
    stdout: { decoder: new StringDecoder(), carry: '' },
    stderr: { decoder: new StringDecoder(), carry: '' },
  };
  #matched = false;
  #announce = (): void => {};

  constructor(pattern: RegExp) {
    this.#pattern = pattern;
    this.description = `log /${pattern.source}/`;
    this.passed = new Promise((resolve) => {
      this.#announce = resolve;
    });
  }

  feed(name: StreamName, chunk: Buffer): void {
    if (this.#matched) return;
    const stream = this.#streams[name];
    const lines = (stream.carry + stream.decoder.write(chunk)).split(/\r?\n/);
    stream.carry = (lines.at(-1) as string).slice(-CARRY_CHARACTERS);
    // Where an unfinished line stops is not its end, so `$` matches there only once the line has been left idle.
    const unfinished = lines.pop();
    this.#match(unfinished ? [...lines, `${unfinished}\0`] : lines);
    clearTimeout(stream.idle);
    if (unfinished && !this.#matched) stream.idle = setTimeout(() => this.#match([unfinished]), IDLE_MS).unref();
  }

  #match(lines: readonly string[]): void {
    this.#matched ||= lines.some((line) => stripVTControlCharacters(line).search(this.#pattern) >= 0);
    if (this.#matched) this.#announce();
  }

  async attempt(): Promise<void> {
    if (!this.#matched) throw new Error('no line has matched');
  }
}
