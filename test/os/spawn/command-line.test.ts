import { expect, test } from 'vitest';
import { toArgv } from '../../../src/os/spawn/command-line.ts';

test('plain words need no shell', () => {
  expect(toArgv(' node  ./a.js --port=1 http://h:1/x\n')).toEqual(['node', './a.js', '--port=1', 'http://h:1/x']);
});

test.each(['echo $A', 'a | b', 'A=1 b', 'exit 3', 'cd x', 'ls *', "echo 'a b'", 'a\nb', 'ls ~', 'a # b', 'exec a'])(
  '%j goes to the shell untouched',
  (line) => expect(toArgv(line)).toEqual(['/bin/sh', '-c', line]),
);

test('a shell that is asked for is used, but never for a list', () => {
  expect(toArgv('ls', 'bash')).toEqual(['bash', '-c', 'ls']);
  expect(toArgv(['echo', '$A'], 'bash')).toEqual(['echo', '$A']);
});
