import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { background, sigmon } from '../../src/index.ts';
import { fake } from '../support/fake-runner.ts';

beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => vi.useRealTimers());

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
