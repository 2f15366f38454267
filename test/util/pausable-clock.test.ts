import { expect, onTestFinished, test, vi } from 'vitest';
import { systemClock } from '../../src/util/clock.ts';
import { pausableClock } from '../../src/util/pausable-clock.ts';

test('a pause counts neither for now nor for timers, which can still be cancelled', () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => vi.useRealTimers());
  let now = 0;
  const pass = (ms) => {
    now += ms;
    vi.advanceTimersByTime(ms);
  };
  const clock = pausableClock({ ...systemClock, now: () => now });
  const fired = [];
  clock.after(100, () => fired.push('kept'));
  const cancel = clock.after(100, () => fired.push('cancelled'));
  pass(40);
  clock.pauseDuring(() => {
    now += 5000;
  });
  // The underlying timers are overdue after a real suspension.
  vi.advanceTimersByTime(60);
  expect({ now: clock.now(), fired }).toEqual({ now: 40, fired: [] });
  cancel();
  pass(60);
  expect(fired).toEqual(['kept']);
});
