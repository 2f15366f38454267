import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { awaitReadiness } from '../../src/probe/readiness.ts';
import { systemClock } from '../../src/util/clock.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

function wait({ passesAt = Infinity, hangs = false, ...timing }) {
  const began = performance.now();
  const now = () => performance.now() - began;
  const run = { attempts: [], notices: [], cancel: new AbortController() };
  const attempt = async (abort) => {
    run.attempts.push(now());
    if (hangs) await new Promise((resolve) => abort.addEventListener('abort', resolve));
    if (now() < passesAt) throw new Error('refused');
  };
  run.result = awaitReadiness({ description: 'fake', attempt }, systemClock, timing, run.cancel.signal, {
    slow: (waiting) => run.notices.push([now(), waiting.lastError]),
  });
  return run;
}

test.each([10, 100, 1000, 30_000])('a service that takes %i ms waits at most a tenth longer', async (passesAt) => {
  const { attempts, result } = wait({ passesAt });
  await vi.runAllTimersAsync();
  expect(await result).toEqual({ outcome: 'ready' });
  expect(attempts.at(-1) - passesAt).toBeLessThanOrEqual(Math.max(3, passesAt / 10));
  expect(attempts.length).toBeLessThan(200);
});

test('an interval is kept to', async () => {
  const { attempts } = wait({ passesAt: 2500, interval: 1000 });
  await vi.runAllTimersAsync();
  expect(attempts).toEqual([0, 1000, 2000, 3000]);
});

test('a last attempt is made before the time is up', async () => {
  const { result } = wait({ passesAt: 300, interval: 2000, timeout: 1000 });
  await vi.runAllTimersAsync();
  expect(await result).toEqual({ outcome: 'ready' });
});

test('a long wait is told of, and ends with the last error', async () => {
  const { notices, result } = wait({ timeout: 15_000 });
  await vi.runAllTimersAsync();
  expect(notices).toEqual([
    [2000, 'refused'],
    [12_000, 'refused'],
  ]);
  expect(await result).toEqual({ outcome: 'timed-out', timeout: 15_000, probe: 'fake', lastError: 'refused' });
});

test('an attempt that hangs is given up and made again', async () => {
  const { attempts, result } = wait({ hangs: true, attemptTimeout: 1000, timeout: 2500 });
  await vi.runAllTimersAsync();
  expect([attempts.length, (await result).lastError]).toEqual([3, 'no answer within 1s']);
});

test('cancelling ends the wait at once and leaves no timer', async () => {
  const { cancel, result } = wait({ hangs: true });
  cancel.abort();
  expect([(await result).outcome, vi.getTimerCount()]).toEqual(['cancelled', 0]);
});
