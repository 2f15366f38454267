import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { IDLE_FLUSH_MS, LineSplitter, LONGEST_HELD_LINE } from '../../src/command/line-splitter.ts';
import { systemClock } from '../../src/util/clock.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

function splitter() {
  const blocks = [];
  const lines = new LineSplitter(
    (bytes, partial) => blocks.push([Buffer.from(bytes, 'latin1').toString(), partial]),
    systemClock,
  );
  return { blocks, lines, write: (text) => lines.write(Buffer.from(text)) };
}

test('passes on whole lines in blocks, and holds the rest until the end', () => {
  const { blocks, lines, write } = splitter();
  write('one\ntwo\nthr');
  write('ee\nfour');
  lines.flush();
  expect(blocks).toEqual([
    ['one\ntwo\n', false],
    ['three\n', false],
    ['four', false],
  ]);
  expect(vi.getTimerCount()).toBe(0);
});

test('shows an idle piece, but never half a character', () => {
  const { blocks, lines } = splitter();
  const bytes = Buffer.from('price: €\n');
  lines.write(bytes.subarray(0, -2));
  vi.advanceTimersByTime(IDLE_FLUSH_MS + 1);
  lines.write(bytes.subarray(-2));
  expect(blocks).toEqual([
    ['price: ', true],
    ['€\n', false],
  ]);
});

test('does not take a line for idle while reading is paused', () => {
  const { blocks, lines, write } = splitter();
  write('half');
  lines.setPaused(true);
  vi.advanceTimersByTime(60_000);
  lines.setPaused(false);
  write(' and half\n');
  expect(blocks).toEqual([['half and half\n', false]]);
});

test('does not hold an endless line', () => {
  const { blocks, write } = splitter();
  write('x'.repeat(LONGEST_HELD_LINE + 1));
  expect(blocks.map(([text, partial]) => [text.length, partial])).toEqual([[LONGEST_HELD_LINE + 1, true]]);
});
