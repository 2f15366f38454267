import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { HelperKeeper } from '../../../src/os/guardian/helper-keeper.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

function keep(attempt) {
  const state = { attempt, attempts: 0, warnings: [], helpers: [] };
  const start = () => {
    state.attempts++;
    if (state.attempt) return state.attempt();
    // Pid 0 is never signalled.
    const helper = { pid: 0, told: '', input: { write: (text) => (helper.told += text) } };
    helper.exit = new Promise((resolve) => (helper.end = resolve));
    state.helpers.push(helper);
    return helper;
  };
  state.keeper = new HelperKeeper({ start, warn: (message) => state.warnings.push(message) }, () => 'briefing');
  state.keeper.keepRunning();
  return state;
}

const fail = () => {
  throw new Error('no more processes');
};

test.each([
  ['throws', fail, 'cannot be started (no more processes)'],
  ['rejects', async () => fail(), 'cannot be started (no more processes)'],
  [
    'gives a helper that ends at once',
    () => ({ pid: 0, input: { write() {} }, exit: Promise.resolve() }),
    'keeps ending',
  ],
])('a start that %s is retried with backoff and one warning, until the guardian is back', async (_, attempt, why) => {
  const state = keep(attempt);
  await vi.advanceTimersByTimeAsync(60_000);
  expect(state.attempts).toBeLessThan(70);
  expect(state.warnings).toEqual([expect.stringContaining(`the guardian ${why}`)]);
  state.attempt = undefined;
  await vi.advanceTimersByTimeAsync(2000);
  expect(state.helpers.map(({ told }) => told)).toEqual(['briefing']);
  expect(state.warnings.slice(1)).toEqual(['the guardian is back']);
  expect(vi.getTimerCount()).toBe(0);
});

test('a helper that dies now and then is replaced at once, with no warning', async () => {
  const { helpers, warnings } = keep();
  for (const count of [2, 3, 4]) {
    helpers.at(-1).end();
    await vi.advanceTimersByTimeAsync(0);
    expect(helpers).toHaveLength(count);
    await vi.advanceTimersByTimeAsync(5000);
  }
  expect(warnings).toEqual([]);
});

test('retries end when it is dismissed', async () => {
  await keep(fail).keeper.dismiss();
  expect(vi.getTimerCount()).toBe(0);
});

test('nothing is retried on a machine that cannot have a guardian', () => {
  keep(() => undefined);
  expect(vi.getTimerCount()).toBe(0);
});
