import { expect, test } from 'vitest';
import { load } from '../../support/load.ts';

test.each([
  ['500ms', 500],
  ['1m30s', 90_000],
  ['1.5', 1500],
  ['2h', 7_200_000],
])('the duration %s', async (text, ms) => {
  expect((await load(`task: x\ntimeout: ${text}`)).root.timeout).toBe(ms);
});
