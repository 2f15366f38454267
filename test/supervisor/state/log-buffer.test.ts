import { expect, test } from 'vitest';
import { LogBuffer } from '../../../src/supervisor/state/log-buffer.ts';

function bufferOf(...blocks) {
  const logs = new LogBuffer();
  for (const [name, bytes] of blocks) logs.add({ type: 'output', name, bytes });
  return logs;
}

const textOf = (records) => records.map(({ bytes }) => bytes).join('');

test('it gives the last lines of the chosen members, in the order they were written', () => {
  const logs = bufferOf(['a', 'a1\na2\n'], ['b', 'b1\n'], ['c', 'c1\n'], ['a', 'a3\n']);
  expect(textOf(logs.recent((name) => name !== 'c', 3))).toBe('a2\nb1\na3\n');
});

test('it keeps only the end of a flood, from the start of a line', () => {
  const logs = bufferOf(['a', 'old\n'], ['a', `${'123456\n'.repeat(100_000)}last\n`]);
  const kept = textOf(logs.recent(() => true, Infinity));
  expect(kept.length).toBeLessThanOrEqual(256 * 1024);
  expect(kept).toMatch(/^(123456\n)+last\n$/);
});

test('lines to quote have no colours, no blanks and no great length', () => {
  const logs = bufferOf(['a', `\x1b[31mred\x1b[0m\n\n${'x'.repeat(600)}\n`]);
  expect(logs.lastLines('a')).toEqual(['red', `${'x'.repeat(500)}…`]);
});
