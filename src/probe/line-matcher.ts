import { type Context, createContext, Script } from 'node:vm';
import { hasRoomForThread } from '../os/thread-room.ts';
import type { Clock } from '../util/clock.ts';
import { quickFor } from './pattern-cost.ts';

/** The longest that one turn of matching holds the event loop, and so the most that one line gets. */
export const TURN_MS = 50;
/** The pause after a turn that used all its time. */
const REST_MS = 10;
/** Past this backlog, the oldest lines are dropped. */
const MOST_WAITING_CHARACTERS = 1024 * 1024;

/**
 * Looks for a line that matches a pattern, and never holds the event loop for long, however the pattern backtracks.
 * A match that is sure to be quick runs directly. Any other runs under a time limit, and a line that exceeds it is skipped.
 */
export class LineMatcher {
  /** How many lines were given up on. */
  skipped = 0;
  readonly #pattern: RegExp;
  readonly #isQuick: (lines: readonly string[]) => boolean;
  readonly #clock: Clock;
  readonly #onMatch: () => void;
  #waiting: string[] = [];
  #cancelRest: (() => void) | undefined;

  constructor(pattern: RegExp, clock: Clock, onMatch: () => void) {
    this.#pattern = pattern;
    this.#isQuick = quickFor(pattern);
    this.#clock = clock;
    this.#onMatch = onMatch;
  }

  add(lines: readonly string[]): void {
    this.#waiting = this.#waiting.concat(lines);
    if (this.#cancelRest) this.#dropOldest();
    else this.#takeTurn();
  }

  cancel(): void {
    this.#cancelRest?.();
    this.#waiting = [];
  }

  #takeTurn(): void {
    this.#cancelRest = undefined;
    const lines = this.#waiting;
    let next = 0;
    const search = (): void => {
      while (next < lines.length && (lines[next] as string).search(this.#pattern) < 0) next++;
    };
    let outcome: Outcome = 'done';
    if (this.#isQuick(lines)) search();
    else if (hasRoomForThread()) outcome = withinTimeLimit(search);
    else return void this.#takeTurnWithoutThread();
    if (outcome === 'done') {
      this.#waiting = [];
      if (next < lines.length) this.#onMatch();
      return;
    }
    // A line is skipped only once it has had a whole turn to itself.
    const skip = outcome === 'too-slow' && next === 0 ? 1 : 0;
    this.skipped += skip;
    this.#waiting = lines.slice(next + skip);
    this.#cancelRest = this.#clock.after(REST_MS, () => this.#takeTurn());
  }

  /** A time limit needs a thread. Until one can be had, only the lines that are quick by themselves are tried. */
  #takeTurnWithoutThread(): void {
    const until = performance.now() + TURN_MS;
    const untried: string[] = [];
    const found = this.#waiting.some((line) => {
      if (performance.now() < until && this.#isQuick([line])) return line.search(this.#pattern) >= 0;
      untried.push(line);
      return false;
    });
    this.#waiting = found ? [] : untried;
    if (found) this.#onMatch();
    else if (untried.length > 0) this.#cancelRest = this.#clock.after(REST_MS, () => this.#takeTurn());
  }

  #dropOldest(): void {
    let characters = 0;
    const newestDropped = this.#waiting.findLastIndex(({ length }) => {
      characters += length + 1;
      return characters > MOST_WAITING_CHARACTERS;
    });
    this.skipped += this.#waiting.splice(0, newestDropped + 1).length;
  }
}

/** `preempted`: the time ran out while the machine was running something else. */
type Outcome = 'done' | 'too-slow' | 'preempted';

let timed: { readonly script: Script; readonly context: Context } | undefined;

/** V8 can interrupt a match only as part of a script that has a timeout. */
function withinTimeLimit(work: () => void): Outcome {
  timed ??= { script: new Script('work()'), context: createContext() };
  const before = process.cpuUsage();
  timed.context.work = work;
  try {
    timed.script.runInContext(timed.context, { timeout: TURN_MS });
    return 'done';
  } catch (error) {
    // Any other error is a match that overflowed its stack.
    if ((error as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') return 'too-slow';
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000 < TURN_MS / 10 ? 'preempted' : 'too-slow';
  } finally {
    timed.context.work = undefined;
  }
}
