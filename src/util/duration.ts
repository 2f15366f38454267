/** Node's timers fire at once when given more, or anything that is not a number. */
export const LONGEST_MS: number = 2 ** 31 - 1;

/** Throws unless each of `durations` is absent or a time that a timer can wait. */
export function checkDurations(durations: Readonly<Record<string, number | undefined>>): void {
  for (const [name, ms] of Object.entries(durations)) {
    if (ms === undefined || (typeof ms === 'number' && ms >= 0 && ms <= LONGEST_MS)) continue;
    throw new RangeError(`${name} must be a number of milliseconds from 0 to ${LONGEST_MS}, not ${ms}`);
  }
}
