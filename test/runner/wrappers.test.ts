import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { background, onError, proxy, restart, sigmon, TimeoutError, timeout } from '../../src/index.ts';
import { fake, outcome } from '../support/fake-runner.ts';

beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => vi.useRealTimers());

describe('restart', () => {
  test('runs what the callback picks, and ends as the last run did', async () => {
    const [first, second] = [fake(), fake()];
    const process = background(
      restart(first.runner, ({ runner }) => (runner === first.runner ? second.runner : undefined)),
    );
    await first.end();
    await vi.runAllTimersAsync();
    await second.end(new Error('second'));
    await expect(process.wait()).rejects.toThrow('second');
  });

  test('onError retries the failures that match, and is ready when any run is', async () => {
    const runner = fake();
    const process = background(
      restart(
        runner.runner,
        onError((error) => error.message === 'again'),
      ),
    );
    await runner.end(new Error('again'));
    await vi.runAllTimersAsync();
    await runner.ready();
    expect(await process.ready()).toBe(true);
    await runner.end(new Error('fatal'));
    await expect(process.wait()).rejects.toThrow('fatal');
    expect(runner.runs).toBe(2);
  });

  test('a signal reaches the current run, and nothing follows it', async () => {
    const runner = fake();
    const process = background(restart(runner.runner, () => runner.runner));
    process.signal('SIGINT');
    await runner.end();
    await process.wait();
    expect({ signals: runner.signals, runs: runner.runs }).toEqual({ signals: ['SIGINT'], runs: 1 });
  });
});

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

describe('proxy', () => {
  test('delivers from both sources, and lets go of the second at the end', async () => {
    const runner = fake();
    let send = (_) => {};
    const unsubscribe = vi.fn();
    const process = background(
      proxy(runner.runner, (given) => {
        send = given;
        return unsubscribe;
      }),
    );
    send('SIGHUP');
    process.signal('SIGTERM');
    await runner.end();
    expect(runner.signals).toEqual(['SIGHUP', 'SIGTERM']);
    expect(unsubscribe).toHaveBeenCalledOnce();
  });

  test('takes an AbortSignal, even one that has fired', () => {
    const runner = fake();
    background(proxy(runner.runner, AbortSignal.abort()));
    expect(runner.signals).toEqual(['SIGTERM']);
  });
});

test('sigmon forwards process signals without their echoes, and only while it runs', async () => {
  const runner = fake();
  const before = process.listenerCount('SIGUSR2');
  background(sigmon(runner.runner, ['SIGUSR2']));
  process.emit('SIGUSR2', 'SIGUSR2');
  process.emit('SIGUSR2', 'SIGUSR2');
  expect(runner.signals).toHaveLength(1);
  vi.advanceTimersByTime(300);
  process.emit('SIGUSR2', 'SIGUSR2');
  expect(runner.signals).toHaveLength(2);
  await runner.end();
  expect(process.listenerCount('SIGUSR2')).toBe(before);
});
