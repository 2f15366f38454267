import { beforeAll, expect, test } from 'vitest';
import { TickTimer, ticksOf } from '../../../src/supervisor/schedule/tick-timer.ts';
import { loadCron } from '../../../src/util/cron.ts';
import { VirtualClock } from '../../support/virtual-clock.ts';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

beforeAll(loadCron);

/** A timer on a wall clock that begins at midnight on 1 January 2030, and that `jump` sets. */
function timerFor(schedule) {
  const [ticks, warnings] = [[], []];
  let [now, offset, pending] = [0, new VirtualClock().time(), undefined];
  const after = (ms, callback) => {
    pending = { at: now + ms, callback };
    return () => {};
  };
  const timer = new TickTimer(
    { now: () => now, time: () => now + offset, after },
    { tick: (due) => ticks.push(new Date(due).toISOString().slice(5, 16)), warn: (text) => warnings.push(text) },
  );
  const start = () => timer.start(ticksOf({ timezone: 'UTC', ...schedule }));
  const pass = (ms) => {
    const until = now + ms;
    while (pending.at <= until) {
      now = pending.at;
      pending.callback();
    }
    now = until;
  };
  const jump = (ms) => {
    offset += ms;
  };
  start();
  return { ticks, warnings, start, pass, jump };
}

test('a period is aligned to the epoch', () => {
  const { ticks, pass } = timerFor({ every: 7 * HOUR });
  pass(8 * HOUR);
  expect(ticks.map((tick) => Date.parse(`2030-${tick}Z`) % (7 * HOUR))).toEqual([0]);
});

test('waits longer than a timer can', () => {
  const { ticks, warnings, pass } = timerFor({ cron: '@monthly' });
  pass(32 * DAY);
  expect({ ticks, warnings }).toEqual({ ticks: ['02-01T00:00'], warnings: [] });
});

test.each([{ every: MINUTE }, { cron: '* * * * *' }])('after a jump forward, runs once and says so: %j', (schedule) => {
  const { ticks, warnings, pass, jump } = timerFor(schedule);
  jump(100 * DAY);
  pass(MINUTE);
  expect(ticks).toEqual(['04-11T00:00', '04-11T00:01']);
  expect(warnings).toEqual([expect.stringContaining('from 2030-01-01T00:01:00Z to 2030-04-11T00:00:00Z have passed')]);
});

test('after a sleep of the machine, makes the run late', () => {
  const { ticks, warnings, pass, jump } = timerFor({ cron: '0 3 * * *' });
  jump(8 * HOUR);
  pass(5000);
  expect({ ticks, warnings }).toEqual({ ticks: ['01-01T03:00'], warnings: [expect.stringContaining('5h00m late')] });
});

test('after a jump back, repeats no tick, even if it is started again', () => {
  const { ticks, warnings, pass, jump, start } = timerFor({ every: MINUTE });
  pass(2 * MINUTE);
  jump(-10 * MINUTE);
  pass(MINUTE);
  start();
  pass(10 * MINUTE);
  expect(ticks).toEqual(['01-01T00:01', '01-01T00:02', '01-01T00:03']);
  expect(warnings).toEqual([expect.stringContaining('gone back by 10m00s; no run is repeated')]);
});

test('does not wait out a clock that was wrong by months', () => {
  const { ticks, warnings, pass, jump } = timerFor({ cron: '0 3 * * *' });
  jump(-200 * DAY);
  pass(DAY);
  expect({ ticks, warnings }).toEqual({ ticks: ['06-15T03:00'], warnings: [expect.stringContaining('the new time')] });
});
