import type { Child, Clock, StreamName } from '../os/host.ts';
import { LineSplitter } from './line-splitter.ts';
import type { Bytes, CommandObserver, CommandSpec } from './spec.ts';

const STREAMS = ['stdout', 'stderr'] as const;
/** A terminal puts a carriage return before each newline. The look-behind keeps a long run of them from being rescanned. */
const TERMINAL_LINE_END = /(?<!\r)\r+\n/g;

/** Turns one child's chunks into output events, and stops reading it while the observer is behind. */
export class Relay {
  readonly #observer: CommandObserver;
  readonly #splitters: Record<StreamName, LineSplitter>;
  #readers: Child['readers'] = {};
  #urgent = false;

  constructor(
    observer: CommandObserver,
    clock: Clock,
    { window, keyboard }: Pick<CommandSpec, 'window' | 'keyboard'> = {},
  ) {
    this.#observer = observer;
    const plain = (bytes: Bytes): Bytes => (window ? bytes.replace(TERMINAL_LINE_END, '\n') : bytes);
    const splitter = (stream: StreamName): LineSplitter =>
      new LineSplitter(
        (bytes, partial) => observer.emit({ type: 'output', stream, bytes: plain(bytes), partial }),
        clock,
        keyboard !== undefined,
      );
    this.#splitters = { stdout: splitter('stdout'), stderr: splitter('stderr') };
  }

  attach({ readers }: Child): void {
    this.#readers = readers;
  }

  write(stream: StreamName, chunk: Buffer): void {
    this.#splitters[stream].write(chunk);
    const caughtUp = this.#observer.backlog(stream, this.#urgent);
    if (!caughtUp) return;
    this.#setPaused(stream, true);
    void caughtUp.then(() => this.#setPaused(stream, false));
  }

  /** Keeps reading although the observer is behind, so that a child blocked in a write can act on its stop signal. */
  hurry(): void {
    this.#urgent = true;
    for (const stream of STREAMS) this.#setPaused(stream, false);
  }

  /** Delivers all that the child has written so far, an unfinished last line too. */
  async flush(): Promise<void> {
    for (const stream of STREAMS) {
      await this.#readers[stream]?.drain();
      this.#splitters[stream].flush();
    }
  }

  #setPaused(stream: StreamName, paused: boolean): void {
    this.#splitters[stream].setPaused(paused);
    if (paused) this.#readers[stream]?.pause();
    else this.#readers[stream]?.resume();
  }
}
