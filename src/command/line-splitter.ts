import type { Clock } from '../util/clock.ts';
import type { Bytes } from './spec.ts';

/** A line longer than this is passed on in pieces, which bounds memory. */
export const LONGEST_HELD_LINE: number = 2 * 1024 * 1024;
/** An unfinished line, such as a prompt, is shown after this long. */
export const IDLE_FLUSH_MS = 400;

/** Cuts a stream of chunks into blocks of whole lines. */
export class LineSplitter {
  readonly #emit: (bytes: Bytes, partial: boolean) => void;
  readonly #longestHeld: number;
  #held: Bytes = '';
  readonly #clock: Clock;
  #cancelTimer: (() => void) | undefined;
  #paused = false;

  /** When `interactive`, no line is held: somebody is waiting to see the prompt, or what they have typed. */
  constructor(emit: (bytes: Bytes, partial: boolean) => void, clock: Clock, interactive = false) {
    this.#clock = clock;
    this.#longestHeld = interactive ? 0 : LONGEST_HELD_LINE;
    this.#emit = emit;
  }

  write(chunk: Buffer): void {
    const end = chunk.lastIndexOf(0x0a) + 1;
    if (end > 0) this.#release(this.#held + chunk.toString('latin1', 0, end), '', false);
    this.#held += chunk.toString('latin1', end);
    if (this.#held.length > this.#longestHeld) this.#flushPiece();
    this.#arm();
  }

  /** While we are not reading, an unfinished line is not idle: the rest of it may be waiting in the pipe. */
  setPaused(paused: boolean): void {
    this.#paused = paused;
    this.#disarm();
    this.#arm();
  }

  /** Passes on an unfinished last line. */
  flush(): void {
    if (this.#held) this.#release(this.#held, '', false);
  }

  #flushPiece(): void {
    const end = this.#held.length - unfinishedCharacter(this.#held);
    if (end > 0) this.#release(this.#held.slice(0, end), this.#held.slice(end), true);
  }

  #release(bytes: Bytes, rest: Bytes, partial: boolean): void {
    this.#disarm();
    this.#held = rest;
    this.#emit(bytes, partial);
  }

  #arm(): void {
    if (!this.#held || this.#paused || this.#cancelTimer) return;
    // After a busy spell timers fire before pipes are read, so the rest of the line gets one more turn to arrive.
    const cancelTimer = this.#clock.after(IDLE_FLUSH_MS, () => {
      this.#clock.afterIo(() => {
        if (this.#cancelTimer !== cancelTimer) return;
        this.#disarm();
        this.#flushPiece();
      });
    });
    this.#cancelTimer = cancelTimer;
  }

  #disarm(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
  }
}

/** How many bytes at the end begin a UTF-8 character without completing it. */
function unfinishedCharacter(bytes: Bytes): number {
  return /(?:[\xc2-\xf4]|[\xe0-\xf4][\x80-\xbf]|[\xf0-\xf4][\x80-\xbf]{2})$/.exec(bytes.slice(-3))?.[0].length ?? 0;
}
