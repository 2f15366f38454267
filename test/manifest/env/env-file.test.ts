import { expect, test } from 'vitest';
import { load, problemsOf } from '../../support/load.ts';

const options = (text, env = {}) => ({ files: { '.env': Buffer.from(text) }, env });

test.each([
  ['export A=1\nB = two words \nC=\nD=""', { A: '1', B: 'two words', C: '', D: '' }],
  ['# top\nA=1 # why\nB="x # y" # why\nC=ab#cd\nD= # nothing\n', { A: '1', B: 'x # y', C: 'ab#cd', D: '' }],
  [
    'URL=pg://u:p%40+w@db/x?a=b&c=d\nPASS=ab$cd$\nTWO=a$$b',
    { URL: 'pg://u:p%40+w@db/x?a=b&c=d', PASS: 'ab$cd$', TWO: 'a$$b' },
  ],
  ['JSON=["a","b"]\nKEY=<your key>\nWIN=C:\\new', { JSON: '["a","b"]', KEY: '<your key>', WIN: 'C:\\new' }],
  ['H=h\nA=${H}/x\nB="${H}"\nC=\'${H}\'\nD=${NONE:-ok}', { H: 'h', A: 'h/x', B: 'h', C: '${H}', D: 'ok' }],
  ['H=h\nA="\\${H}"\nB="\\\\${H}"', { H: 'h', A: '${H}', B: '\\h' }],
  ['A="one\ntwo"\nB="one\\ntwo \\"q\\""\nC=\'one\\ntwo\'\n', { A: 'one\ntwo', B: 'one\ntwo "q"', C: 'one\\ntwo' }],
  ['\ufeffA=café\r\nb=1\r\nb=2\r\n', { A: 'café', b: '2' }],
  ['A: 1\nB: http://localhost:1\n', { A: '1', B: 'http://localhost:1' }],
  ['# A=1', {}],
  ['E=\nA=${E-x}\nB=${NONE-x}\nC=${E:-x}', { E: '', A: '', B: 'x', C: 'x' }],
])('%j', async (text, expected) => {
  const [unnamed, named] = [
    await load('run: x', options(text)),
    await load('run: x\nenvFile: a.env', { files: { 'a.env': Buffer.from(text) } }),
  ];
  expect(unnamed.envOf('main')).toEqual(expected);
  expect(unnamed.manifest.warnings).toEqual([]);
  expect(named.envOf('main')).toEqual(expected);
});

test("a reference sees the caller's value where that wins", async () => {
  const { envOf } = await load('run: x', options('HOST=file\nURL=${HOST}/x', { HOST: 'caller' }));
  expect(envOf('main').URL).toBe('caller/x');
});

test.each([
  ['A=1\nB="oops\nC=3\n', '2:3 the quote that opens the value of B is never closed'],
  ['A=1\nB="oops\nC="3"\n', '2:3 the quote that opens the value of B is never closed'],
  ['A="a"b', '1:6 there is more text after the closing quote of A'],
  ['A=1\njust words', '2:1 expected NAME=value'],
  ['A=${NONE}', '1:3 in the value of A: the variable NONE is not defined'],
])('%j is refused in a file that is named', async (text, expected) => {
  const problems = await problemsOf('run: x\nenvFile: a.env', { files: { 'a.env': text } });
  expect(problems).toEqual([expect.stringContaining(expected)]);
});
