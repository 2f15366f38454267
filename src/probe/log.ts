import { StringDecoder } from 'node:string_decoder';
import { stripVTControlCharacters } from 'node:util';
import type { Clock, StreamName } from '../os/host.ts';
import { LineMatcher, TURN_MS } from './line-matcher.ts';
import type { Check } from './probe.ts';

/** How much of an unfinished line is kept for a match that spans chunks. */
const CARRY_CHARACTERS = 8192;
const IDLE_MS = 400;

/** Matches a pattern against each line of output, without its colours. A line need not be finished to match. */
export class LogCheck implements Check {
  readonly description: string;
  readonly passed: Promise<void>;
  readonly #matcher: LineMatcher;
  readonly #streams: Record<StreamName, { decoder: StringDecoder; carry: string; cancelIdle?: () => void }> = {
    stdout: { decoder: new StringDecoder(), carry: '' },
    stderr: { decoder: new StringDecoder(), carry: '' },
  };
  readonly #clock: Clock;
  #matched = false;
  #cancelled = false;
  #announce = (): void => {};

  constructor(pattern: RegExp, clock: Clock) {
    this.#clock = clock;
    this.#matcher = new LineMatcher(pattern, clock, () => {
      this.#matched = true;
      this.#announce();
    });
    this.description = `log /${pattern.source}/`;
    this.passed = new Promise((resolve) => {
      this.#announce = resolve;
    });
  }

  start(cancel: AbortSignal): void {
    cancel.addEventListener('abort', () => {
      this.#cancelled = true;
      this.#matcher.cancel();
      for (const stream of Object.values(this.#streams)) stream.cancelIdle?.();
    });
  }

  feed(name: StreamName, chunk: Buffer): void {
    if (this.#matched || this.#cancelled) return;
    const stream = this.#streams[name];
    const lines = (stream.carry + stream.decoder.write(chunk)).split(/\r?\n/);
    stream.carry = (lines.at(-1) as string).slice(-CARRY_CHARACTERS);
    // More of an unfinished line may follow, so a NUL keeps `$` from matching it until the output has been idle.
    const unfinished = lines.pop();
    this.#match(unfinished ? [...lines, `${unfinished}\0`] : lines);
    stream.cancelIdle?.();
    if (unfinished && !this.#matched) stream.cancelIdle = this.#clock.after(IDLE_MS, () => this.#match([unfinished]));
  }

  #match(lines: readonly string[]): void {
    if (!this.#matched) this.#matcher.add(lines.map((line) => stripVTControlCharacters(line)));
  }

  remark(): string | undefined {
    const { skipped } = this.#matcher;
    if (skipped === 0) return undefined;
    return `${skipped === 1 ? '1 line was' : `${skipped} lines were`} skipped, because the pattern takes over ${TURN_MS}ms on some; simplify it`;
  }

  async attempt(): Promise<void> {
    if (!this.#matched) throw new Error('no line has matched');
  }
}
