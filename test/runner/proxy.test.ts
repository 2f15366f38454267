import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { background, proxy } from '../../src/index.ts';
import { fake } from '../support/fake-runner.ts';

beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => vi.useRealTimers());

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
