import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { background, backoff, RestartLimitError, restart } from '../../src/index.ts';
import { sleep } from '../../src/util/sleep.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** A runner that is ready, lives for `lifetime` and crashes, under a backoff. */
function crashing(options, lifetime = 1) {
  const pauses = [];
  const runner = async (signals, ready) => {
    ready();
    if (await sleep(lifetime, signals.abort)) throw new Error('crash');
  };
  return { pauses, process: background(restart(runner, backoff({ ...options, onPause: (ms) => pauses.push(ms) }))) };
}

test('pauses double with jitter up to the cap, although each run was ready, until the budget is spent', async () => {
  const { pauses, process } = crashing({ delay: 1000, maxDelay: 10_000, limit: 20, window: 3_600_000 });
  await vi.runAllTimersAsync();
  expect(pauses).toHaveLength(20);
  for (const [index, ms] of pauses.entries()) {
    const shortest = Math.min(1000 * 2 ** index, 8000);
    expect(ms).toBeGreaterThanOrEqual(shortest);
    expect(ms).toBeLessThanOrEqual(shortest * 1.25);
  }
  expect(new Set(pauses.slice(4)).size, 'there is jitter at the cap too').toBeGreaterThan(1);
  const error = await process.wait().catch((thrown) => thrown);
  expect([error instanceof RestartLimitError, error.cause.message]).toEqual([true, 'crash']);
});

test('by default a crash loop fails', async () => {
  const { process } = crashing({});
  await vi.advanceTimersByTimeAsync(60_000);
  await expect(process.wait()).rejects.toThrow('used up its 10 restarts within 60s');
});

test('restarts that have left the window are forgiven, and the pause shrinks again', async () => {
  const { pauses } = crashing({ delay: 100, limit: 1, window: 1000 }, 2000);
  await vi.advanceTimersByTimeAsync(60_000);
  expect([pauses.length > 20, Math.max(...pauses) <= 125]).toEqual([true, true]);
});

test('a signal cancels a pending restart', async () => {
  const { pauses, process } = crashing({ delay: 60_000 });
  await vi.advanceTimersByTimeAsync(10);
  process.signal('SIGTERM');
  await process.wait();
  expect([pauses.length, vi.getTimerCount()]).toEqual([1, 0]);
});
