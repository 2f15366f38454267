import type { Schedule } from '../../manifest/schema/schedule.ts';
import type { Clock } from '../../os/host.ts';
import { cronTicks, type NextTick } from '../../util/cron.ts';
import { firstWhere, formatInstant } from '../../util/time-zone.ts';
import { formatDuration } from '../../util/units.ts';

/** A timer does not notice when the wall clock is set or the machine sleeps, so it is never set for longer. */
const LONGEST_SLEEP_MS = 5000;
/** A clock that has gone back by less is not mentioned, nor a run that is late by less. */
const SMALL_STEP_MS = 2000;
const LATE_MS = 60_000;
/** A clock that is out by more than this is taken to have been wrong, and its ticks are not waited out. */
export const WRONG_CLOCK_MS: number = 3 * 3_600_000;

export function ticksOf({ cron, every = 1, timezone }: Schedule): NextTick {
  return cron === undefined ? (after) => (Math.floor(after / every) + 1) * every : cronTicks(cron, timezone);
}

/** The last tick by `now`, given one that is not later than that. */
export function latestTick(next: NextTick, known: number, now: number): number {
  return next(known) > now ? known : firstWhere(known, now, (time) => next(time) > now);
}

/** "the run due at A", or "the runs due from A to B". */
export function runsDue(first: number, last: number = first): string {
  const [from, to] = [formatInstant(first), formatInstant(last)];
  return first === last ? `the run due at ${from}` : `the runs due from ${from} to ${to}`;
}

export interface TickListener {
  tick(due: number): void;
  warn(message: string): void;
}

/** Follows the wall clock. It gives no tick twice, and of several that have passed unseen it gives the last. */
export class TickTimer {
  /** The next tick. Once stopped, the one that would have been next. */
  due: number | undefined;
  readonly #clock: Clock;
  readonly #listener: TickListener;
  #latest = -Infinity;
  #cancel: (() => void) | undefined;

  constructor(clock: Clock, listener: TickListener) {
    this.#clock = clock;
    this.#listener = listener;
  }

  get isRunning(): boolean {
    return this.#cancel !== undefined;
  }

  start(next: NextTick): void {
    this.stop();
    this.#sleep(next, this.#firstAfter(next, this.#clock.time()));
  }

  stop(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }

  #firstAfter(next: NextTick, now: number): number {
    const due = next(this.#latest - now > WRONG_CLOCK_MS ? now : Math.max(now, this.#latest));
    return due === this.#latest ? next(due) : due;
  }

  #sleep(next: NextTick, due: number): void {
    const clock = this.#clock;
    const now = clock.time();
    const epoch = now - clock.now();
    this.due = due;
    this.#cancel = clock.after(Math.min(Math.max(due - now, 1), LONGEST_SLEEP_MS), () => this.#wake(next, due, epoch));
  }

  /** `epoch` is what the wall clock was ahead of the monotonic one when the timer was set. */
  #wake(next: NextTick, due: number, epoch: number): void {
    const now = this.#clock.time();
    if (now >= due) {
      this.#fire(next, due, now);
      return;
    }
    const back = epoch + this.#clock.now() - now;
    const revised = back > WRONG_CLOCK_MS ? this.#firstAfter(next, now) : due;
    this.#sleep(next, revised);
    if (back < SMALL_STEP_MS) return;
    const effect = revised === due ? 'no run is repeated' : 'its schedule goes by the new time, so runs may repeat';
    const step = `the clock has gone back by ${formatDuration(back)}`;
    this.#listener.warn(`${step}; ${effect}, and the next is due at ${formatInstant(revised)}`);
  }

  #fire(next: NextTick, due: number, now: number): void {
    const latest = latestTick(next, due, now);
    this.#latest = latest;
    this.#sleep(next, next(latest));
    const why = 'the clock has jumped, or jann was held up';
    if (latest > due) this.#listener.warn(`${runsDue(due, latest)} have passed, and one run is made for them: ${why}`);
    else if (now - due > LATE_MS) this.#listener.warn(`${runsDue(due)} is ${formatDuration(now - due)} late: ${why}`);
    this.#listener.tick(latest);
  }
}
