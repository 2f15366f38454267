import { describe, expect, test } from 'vitest';
import { background, invoke } from '../../src/index.ts';
import { fake, outcome, settle } from '../support/fake-runner.ts';

describe('background', () => {
  test('a plain async function is a runner', async () => {
    const process = background(async () => {});
    expect(await process.ready()).toBe(false);
    expect(await process.wait()).toBeUndefined();
  });

  test('readiness and the end can be asked for any number of times', async () => {
    const runner = fake();
    const process = background(runner.runner);
    expect(await outcome(process.ready())).toBe('pending');
    await runner.ready();
    await runner.end(new Error('boom'));
    for (let times = 0; times < 2; times++) {
      expect(await process.ready()).toBe(true);
      await expect(process.wait()).rejects.toThrow('boom');
    }
  });

  test('a failure that nobody waits for is no unhandled rejection', async () => {
    const unhandled = [];
    const note = (error) => unhandled.push(error);
    process.on('unhandledRejection', note);
    void background(() => Promise.reject(new Error('ignored'))).wait();
    await settle();
    process.off('unhandledRejection', note);
    expect(unhandled).toEqual([]);
  });

  test('a synchronous throw of anything becomes an error', async () => {
    const process = background(() => {
      throw undefined;
    });
    await expect(process.wait()).rejects.toBeInstanceOf(Error);
  });

  test('a signal after the end does nothing', async () => {
    const runner = fake();
    const process = background(runner.runner);
    await runner.end();
    process.signal('SIGTERM');
    expect(runner.signals).toEqual([]);
  });

  test('signals sent before the runner listens reach it in every form', async () => {
    const heard = [];
    const process = background(async (signals) => {
      await settle();
      heard.push(await signals.first, signals.abort.aborted);
      for await (const signal of signals) {
        heard.push(signal);
        if (signal === 'SIGTERM') return;
      }
    });
    process.signal('SIGHUP');
    process.signal('SIGUSR1');
    await expect.poll(() => heard).toHaveLength(4);
    process.signal('SIGTERM');
    await process.wait();
    expect(heard).toEqual(['SIGHUP', true, 'SIGHUP', 'SIGUSR1', 'SIGTERM']);
  });
});

test.each(['ready', 'end'])('invoke returns on %s', async (step) => {
  const runner = fake();
  const invoked = invoke(runner.runner);
  expect(await outcome(invoked)).toBe('pending');
  await runner[step]();
  expect(await (await invoked).ready()).toBe(step === 'ready');
});
