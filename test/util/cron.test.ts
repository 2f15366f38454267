import { beforeAll, expect, test, vi } from 'vitest';
import { cronTicks, loadCron } from '../../src/util/cron.ts';

beforeAll(loadCron);

/** The next ticks after `from`, in UTC and without the year. */
function ticks(expression, zone, from, count) {
  const next = cronTicks(expression, zone);
  let time = Date.parse(from);
  return Array.from({ length: count }, () => {
    time = next(time);
    return new Date(time).toISOString().slice(5, 16).replace('T', ' ');
  });
}

// Berlin skips 02:00 to 03:00 at 01:00 UTC on 28 March 2027, and repeats that hour at 01:00 UTC on 31 October.
test.each([
  ['a skipped time runs at the change', '30 2 * * *', '2027-03-27T12:00Z', ['03-28 01:00', '03-29 00:30']],
  ['several skipped times run once', '*/20 2 * * *', '2027-03-27T12:00Z', ['03-28 01:00', '03-29 00:00']],
  ['a step in hours loses none', '15 */2 * * *', '2027-03-27T23:30Z', ['03-28 01:00', '03-28 02:15']],
  ['a repeated time runs once', '30 2 * * *', '2027-10-30T12:00Z', ['10-31 00:30', '11-01 01:30']],
  ['also if asked during the repeat', '30 2 * * *', '2027-10-31T01:10Z', ['11-01 01:30']],
  ['repeated times run once each', '*/30 2 * * *', '2027-10-30T12:00Z', ['10-31 00:00', '10-31 00:30', '11-01 01:00']],
  ['every hour goes on in spring', '30 * * * *', '2027-03-28T00:00Z', ['03-28 00:30', '03-28 01:30']],
  ['every hour goes on in autumn', '@hourly', '2027-10-30T23:30Z', ['10-31 00:00', '10-31 01:00', '10-31 02:00']],
])('%s', (_, expression, from, expected) => {
  expect(ticks(expression, 'Europe/Berlin', from, expected.length), 'in a named zone').toEqual(expected);
  vi.stubEnv('TZ', 'Europe/Berlin');
  const own = ticks(expression, undefined, from, expected.length);
  vi.unstubAllEnvs();
  expect(own, 'in our own zone').toEqual(expected);
});

test.each([
  ['America/Nuuk', '30 23 * * *'],
  ['America/Santiago', '@daily'],
  ['America/Havana', '30 0 * * *'],
  ['Australia/Lord_Howe', '15 2 * * *'],
  ['Australia/Lord_Howe', '45 1 * * *'],
  ['Asia/Kathmandu', '0 12 * * *'],
])('in %s, "%s" has one tick for each day of a year', (zone, expression) => {
  const next = cronTicks(expression, zone);
  const first = next(Date.UTC(2027, 0, 1));
  let last = first;
  for (let day = 0; day < 365; day++) last = next(last);
  expect(last - first).toBe(365 * 86_400_000);
});

test('six fields begin with the seconds', () => {
  expect(cronTicks('5/20 * * * * *', 'UTC')(6000)).toBe(25_000);
});
