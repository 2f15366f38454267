import { describe, expect, test } from 'vitest';
import { fromBytes, toBytes } from '../../src/output/text.ts';
import { TextPrinter } from '../../src/output/text-printer.ts';

/** What is printed for `pieces`, each a string from the member `a`, or a name and a string. */
function printed(pieces, { terminal = true, file = false, ...options } = {}) {
  let written = '';
  const write = (bytes) => {
    written += Buffer.from(bytes, 'latin1').toString('latin1');
  };
  const stdout = { sink: { write }, terminal, file, colour: false };
  const printer = new TextPrinter({ stdout, stderr: stdout }, { names: [], ...options });
  for (const piece of pieces) {
    const [name, text] = typeof piece === 'string' ? ['a', piece] : piece;
    const partial = !text.endsWith('\n');
    printer.print({ type: 'output', name, stream: 'stdout', time: 0, bytes: toBytes(text), partial });
  }
  return fromBytes(written);
}

describe.each([
  ['clearing the screen', '\x1b[2J\x1b[3J\x1b[H\x1b[1J'],
  ['a reset', '\x1bc\x1b[!p'],
  ['moving to another line', '\x1b[3A\x1b[2F\x1b[5;1H\x1b[4d\x1bM\x1b8\x1b[u'],
  ['scrolling and deleting lines', '\x1b[2;5r\x1b[3S\x1b[T\x1b[2M\x1b[L'],
  ['switching screens', '\x1b[?1049h\x1b[?25;47h'],
  ['a string', '\x1b]1337;ClearScrollback\x07\x1bPtmux;\x1b\\'],
  ['a sequence inside another', '\x1b\x1b[H\x1b[2\x1b[H'],
])('%s', (_, sequence) => {
  test.each([true, false])('is dropped wherever it is split (terminal: %s)', (terminal) => {
    const line = `x${sequence}y\n`;
    for (let at = 1; at < line.length; at++)
      expect(printed([line.slice(0, at), line.slice(at)], { terminal }), `split at ${at}`).toBe('a    | xy\n');
  });

  test('is kept with --raw, and in a file', () => {
    expect(printed([`${sequence}\n`], { raw: true })).toBe(`${sequence}\n`);
    expect(printed([`${sequence}\n`], { terminal: false, file: true })).toBe(`a    | ${sequence}\n`);
  });
});

test.each([
  ['colours', ['\x1b[1;38;5', ';9mred\x1b[0m\n'], '\x1b[1;38;5;9mred\x1b[0m\n'],
  ['a link', ['\x1b]8;;file:///x\x07x\x1b]8;;\x07\n'], '\x1b]8;;file:///x\x07x\x1b]8;;\x07\n'],
  ['a bar that returns', ['1%', '\r\x1b[K2%\n'], '1%\ra    | \x1b[K2%\n'],
  ['a bar that moves far left', ['1%\x1b[1000D2%\n'], '1%\ra    | 2%\n'],
  ['a bar that erases its line', ['1%\r\x1b[2K2%\n'], '1%\ra    | \x1b[2K\x1b7\ra    | \x1b82%\n'],
  ['a bar that restores the cursor', ['\x1b[s1%', '\x1b[u2%\n'], '\x1b71%\x1b82%\n'],
  ['a cursor saved on an earlier line', ['\x1b7x\n\x1b8y\n'], '\x1b7x\na    | y\n'],
  ['a cursor saved before another member wrote', ['\x1b7x', ['b', 'y\n'], '\x1b8z\n'], '\x1b7x\nb    | y\na    | z\n'],
  ['half a sequence before another member writes', ['x\x1b', ['b', 'c\n'], 'cz\n'], 'x\nb    | c\na    | z\n'],
  ['a string that never ends', ['\x1b]lost?\nnext\n'], 'lost?\na    | next\n'],
  ['8-bit controls', ['\u009b2J\f\n'], '2J\n'],
])('keeps to its line: %s', (_, pieces, expected) => {
  expect(printed(pieces)).toBe(`a    | ${expected}`);
});

test('a pipe keeps form feeds and text, but not 8-bit controls', () => {
  expect(printed(['\f£\u009b2J\n'], { terminal: false })).toBe('a    | \f£2J\n');
});

test('only the member that has stdin may ask the terminal something', () => {
  expect(printed(['\x1b[6n\n', ['b', '\x1b[6n\n']], { stdinMember: 'a' })).toBe('a    | \x1b[6n\nb    | \n');
});

test('labels align by display width', () => {
  const names = ['数据库', 'café', '𝒳'];
  const pieces = names.map((name) => [name, '\x1b[3Gx\n']);
  expect(printed(pieces, { names })).toBe('数据库 | \x1b[12Gx\ncafé   | \x1b[12Gx\n𝒳      | \x1b[12Gx\n');
});
