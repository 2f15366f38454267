import type { Bytes, StreamName } from '../supervisor/events.ts';
import { LineWriter } from './line-writer.ts';
import type { Destinations } from './stdio.ts';
import { toBytes } from './text.ts';

const ERASE_LINE = '\r\x1b[K';

/** Prints the output of jobs above a line of progress that is shown only on a terminal. */
export class JobOutput {
  readonly #stdio: Destinations;
  readonly #writers: Record<StreamName, LineWriter>;
  #progress = '';
  #shown = false;

  constructor(stdio: Destinations) {
    this.#stdio = stdio;
    const writer = (stream: StreamName): LineWriter => new LineWriter((bytes) => stdio[stream].sink.write(bytes));
    const stdout = writer('stdout');
    this.#writers = { stdout, stderr: stdio.stderr === stdio.stdout ? stdout : writer('stderr') };
  }

  /** Resolves once the output's queue has room for more. */
  async write(job: string, stream: StreamName, bytes: Bytes, partial: boolean, label = ''): Promise<void> {
    if (this.#stdio[stream].terminal) this.#erase();
    this.#writers[stream].write(`${stream} ${job}`, toBytes(label), bytes, partial);
    this.#draw();
    await this.#stdio[stream].sink.backlog(false);
  }

  say(text: string): Promise<void> {
    return this.write('', 'stderr', toBytes(`jann: ${text}\n`), false);
  }

  showProgress(text: string): void {
    this.#erase();
    this.#progress = text;
    this.#draw();
  }

  async finish(): Promise<void> {
    this.showProgress('');
    await Promise.all([this.#stdio.stdout.sink.flushed(), this.#stdio.stderr.sink.flushed()]);
  }

  #erase(): void {
    if (this.#shown) this.#stdio.stderr.sink.write(ERASE_LINE);
    this.#shown = false;
  }

  #draw(): void {
    if (this.#shown || !this.#progress || !this.#stdio.stderr.terminal || this.#writers.stderr.midLine) return;
    this.#stdio.stderr.sink.write(toBytes(this.#progress));
    this.#shown = true;
  }
}
