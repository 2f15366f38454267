import { expect, test } from 'vitest';
import { parseProcfile } from '../../../src/manifest/formats/procfile.ts';
import { decodeSource } from '../../../src/manifest/source/read-source.ts';

function parse(text, encoding = 'utf8') {
  const warnings = [];
  const entries = parseProcfile(decodeSource(Buffer.from(text, encoding), 'Procfile'), warnings);
  return [Object.fromEntries(entries.map(({ name, command }) => [name, command])), warnings.map(({ line }) => line)];
}

test.each([
  ['\ufeffweb: echo one\r\njobs: echo two\r\n', { web: 'echo one', jobs: 'echo two' }, []],
  ['# notes: see the wiki\n\n  #old: echo no\nweb: echo one', { web: 'echo one' }, []],
  ['a:\techo one\nb:echo two\nc : echo three  \n', { a: 'echo one', b: 'echo two', c: 'echo three' }, []],
  [
    'css-2: echo build:css --at http://localhost:1 note: x\n',
    { 'css-2': 'echo build:css --at http://localhost:1 note: x' },
    [],
  ],
  ['a: cd ui && ./s -p ${PORT:-3000} # why', { a: 'cd ui && ./s -p ${PORT:-3000} # why' }, []],
  ['js: one\njs: two\njs-2: three\njs: four', { js: 'one', 'js-3': 'two', 'js-2': 'three', 'js-4': 'four' }, [2, 4]],
  ['web: echo one\npython bot.py\nempty:\n', { web: 'echo one' }, [2, 3]],
])('%j', (text, commands, warnedLines) => {
  for (const encoding of ['utf8', 'utf16le']) expect(parse(text, encoding)).toEqual([commands, warnedLines]);
});

test('a file with no entry is refused at its first line that is not one', () => {
  expect(() => parse('# hi\npython bot.py\n')).toThrow(
    expect.objectContaining({ problems: [expect.objectContaining({ line: 2 })] }),
  );
});
