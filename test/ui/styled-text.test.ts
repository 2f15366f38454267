import { expect, test } from 'vitest';
import { highlight, parseLine } from '../../src/ui/styled-text.ts';
import { wrap } from '../../src/ui/wrap.ts';

const texts = (spans) => spans.map(({ text }) => text).join('');

test.each([
  ['1;31', { bold: true, color: 'red' }],
  ['92;104', { color: 'greenBright', backgroundColor: 'blueBright' }],
  ['38;5;208;4', { color: 'ansi256(208)', underline: true }],
  ['48;2;1;2;3;33', { backgroundColor: 'rgb(1, 2, 3)', color: 'yellow' }],
  ['38:2::1:2:3', { color: 'rgb(1, 2, 3)' }],
  ['31;0', {}],
])('SGR %s is kept', (parameters, style) => {
  expect(parseLine(`\x1b[${parameters}mx\x1b[my`)).toEqual([
    { text: 'x', style },
    { text: 'y', style: {} },
  ]);
});

test.each([
  ['1%\r99%\r', '99%'],
  ['1%\x1b[2K\x1b[1G99%', '99%'],
  ['p 9\b \b1', 'p 1'],
  ['\x1b[2J\x1b]0;title\x07\x1bcplain', 'plain'],
])('%j is shown as %j', (line, shown) => {
  expect(texts(parseLine(line))).toBe(shown);
});

test('a match is highlighted across colours', () => {
  const marked = highlight(parseLine('ab\x1b[31mcd'), 1, 3).filter(({ style }) => style.inverse);
  expect(texts(marked)).toBe('bc');
});

test('lines wrap by display width, and keep their colours', () => {
  const rows = wrap(parseLine('a\x1b[31m字字e\u0301字'), 4);
  expect(rows.map(texts)).toEqual(['a字', '字e\u0301', '字']);
  expect(rows[2]).toEqual([{ text: '字', style: { color: 'red' } }]);
});
