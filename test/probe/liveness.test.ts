import { expect, onTestFinished, test, vi } from 'vitest';
import { watchLiveness } from '../../src/probe/liveness.ts';
import { systemClock } from '../../src/util/clock.ts';

test('only failures in a row count, ten seconds apart by default', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const results = [false, false, true, false, false, false];
  const check = { description: 'fake', attempt: async () => results.shift() || Promise.reject(new Error('down')) };
  const misses = [];
  const began = performance.now();
  const watching = watchLiveness(check, systemClock, {}, new AbortController().signal, ({ count }) =>
    misses.push(count),
  );
  await vi.runAllTimersAsync();
  expect(await watching).toEqual({ reason: 'down', count: 3, limit: 3 });
  expect([misses, performance.now() - began]).toEqual([[1, 2, 1, 2], 60_000]);
});
