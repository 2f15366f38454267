import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { background, TimeoutError, timeout } from '../../src/index.ts';
import { fake, outcome } from '../support/fake-runner.ts';

beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => vi.useRealTimers());

describe('timeout', () => {
  test('signals the runner, waits for its end, and fails', async () => {
    const runner = fake();
    const process = background(timeout(runner.runner, 1000));
    await runner.ready();
    await vi.advanceTimersByTimeAsync(999);
    expect(runner.signals).toEqual([]);
    await vi.advanceTimersByTimeAsync(1);
    expect({ signals: runner.signals, end: await outcome(process.wait()) }).toEqual({
      signals: ['SIGTERM'],
      end: 'pending',
    });
    await runner.end();
    await expect(process.wait()).rejects.toThrow(TimeoutError);
  });

  test('readiness that comes too late does not count', async () => {
    const runner = fake();
    const process = background(timeout(runner.runner, 1000, { until: 'ready', signal: 'SIGINT' }));
    await vi.advanceTimersByTimeAsync(1000);
    await runner.ready();
    await runner.end();
    expect({ signals: runner.signals, ready: await process.ready() }).toEqual({ signals: ['SIGINT'], ready: false });
  });

  test.each([
    ['readiness', (runner) => runner.ready()],
    ['a signal', (_, process) => process.signal('SIGINT')],
    ['the end', (runner) => runner.end()],
  ])('%s cancels the timer', async (_, act) => {
    const runner = fake();
    const process = background(timeout(runner.runner, 1000, { until: 'ready' }));
    expect(vi.getTimerCount()).toBe(1);
    await act(runner, process);
    expect(vi.getTimerCount()).toBe(0);
  });
});
