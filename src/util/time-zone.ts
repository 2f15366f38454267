/** How far a zone's clocks are ahead of UTC at a time. Both are in milliseconds. */
export type OffsetAt = (time: number) => number;

const DAY_MS = 86_400_000;

/** A format is slow to make and takes tens of kilobytes, so each zone has only one. */
const formats = new Map<string, Intl.DateTimeFormat>();

/** For `timeZone`, or else for our own. Throws a `RangeError` if there is no such zone. */
export function offsetsOf(timeZone: string | undefined): OffsetAt {
  if (timeZone === undefined) return (time) => -new Date(time).getTimezoneOffset() * 60_000;
  const key = timeZone.toLowerCase();
  const format = formats.get(key) ?? new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  formats.set(key, format);
  return (time) => {
    const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d+):(\d+)/.exec(format.format(time)) ?? [];
    return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
  };
}

/** The first instant at which the zone's clocks show `local` or later. `local` is counted as if it were UTC. */
export function instantOf(local: number, offsetAt: OffsetAt): number {
  const [before, after] = [offsetAt(local - DAY_MS), offsetAt(local + DAY_MS)];
  for (const offset of [before, after]) if (offsetAt(local - offset) === offset) return local - offset;
  return firstWhere(local - after, local - before, (time) => offsetAt(time) === after);
}

/** The least whole number above `low` that passes `test`. `high` does, and so does all that lies between those two. */
export function firstWhere(low: number, high: number, test: (value: number) => boolean): number {
  let [fails, passes] = [low, high];
  while (passes - fails > 1) {
    const middle = Math.floor((fails + passes) / 2);
    if (test(middle)) passes = middle;
    else fails = middle;
  }
  return passes;
}

/** `2030-01-31T02:30:00Z`, with milliseconds only if it has any. */
export function formatInstant(time: number): string {
  return new Date(time).toISOString().replace('.000Z', 'Z');
}
