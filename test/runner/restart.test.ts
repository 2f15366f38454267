import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { background, onError, restart } from '../../src/index.ts';
import { fake } from '../support/fake-runner.ts';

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
