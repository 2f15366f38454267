/** A change this soon after a start is taken for the member's own doing, once it has happened `QUICK_RUNS` times in a row. */
const QUICK_MS = 1000;
const QUICK_RUNS = 5;
/** A member that is slow to start gives itself away by writing after about the same time in every run. */
const STEADY_TOLERANCE = 0.2;
const STEADY_RUNS = 8;

/** Notices a member that writes to a file which it watches. The OS does not say who wrote, so this goes by timing. */
export class RestartLoop {
  #startedAt: number | undefined;
  #lastDelay = 0;
  #quick = 0;
  #steady = 0;

  noteStart(now: number): void {
    this.#startedAt = now;
  }

  /** Returns whether the member now seems to be restarting itself. Only the first change after a start counts. */
  noteChange(now: number): boolean {
    if (this.#startedAt === undefined) return false;
    const delay = now - this.#startedAt;
    this.#quick = delay <= QUICK_MS ? this.#quick + 1 : 0;
    this.#steady = Math.abs(delay - this.#lastDelay) <= delay * STEADY_TOLERANCE ? this.#steady + 1 : 1;
    this.#lastDelay = delay;
    this.#startedAt = undefined;
    return this.#quick >= QUICK_RUNS || this.#steady >= STEADY_RUNS;
  }
}
