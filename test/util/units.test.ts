import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { DURATION, parseDuration, parseSize, SIZE } from '../../src/util/units.ts';

test.each([
  ['90', 90_000],
  ['.5', 500],
  ['1.5h', 5_400_000],
  ['1m 30s', 90_000],
  ['250 ms', 250],
])('the duration %j is %i ms', (text, ms) => {
  expect(parseDuration(text)).toBe(ms);
});

test.each([
  ['512', 512],
  ['.5K', 512],
  ['1.5 kB', 1500],
  ['2MiB', 2 ** 21],
])('the size %j is %i bytes', (text, bytes) => {
  expect(parseSize(text)).toBe(bytes);
});

test.each(['', '1.', '1.2.3', '-1', '1e3'])('%j is neither a duration nor a size', (text) => {
  expect(() => parseDuration(text)).toThrow('expected a duration');
  expect(() => parseSize(text)).toThrow('expected a size');
});

test.each([
  ['a duration', DURATION, `${'111s'.repeat(100)}x`],
  ['a size', SIZE, `${'1'.repeat(2 ** 20)}x`],
])('a long text that is nearly %s is refused without backtracking', (_, pattern, text) => {
  // The timeout only bounds a hang, which would last for hours.
  expect(runInNewContext('pattern.test(text)', { pattern, text }, { timeout: 30_000 })).toBe(false);
});
