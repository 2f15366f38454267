import { describe, expect, test } from 'vitest';
import { runExample, stage } from './examples.ts';
import { blocksOf } from './pages.ts';
import { isAsShown } from './shown-output.ts';

const run = (fence, code) => runExample(stage(), blocksOf(`\`\`\`${fence}\n${code}\n\`\`\`\n`)[0]);

describe('an example', () => {
  test.each([
    ['a command that does not exist', 'console', '$ jann frobnicate', /the output of jann frobnicate/],
    ['the same, with its output left out', 'console', '$ jann frobnicate\n…', /the exit code of jann frobnicate/],
    ['the same, in a script', 'sh', 'jann frobnicate\ntrue', /the exit code of/],
    ['the same, in a pipe', 'sh', 'jann frobnicate | cat', /the exit code of/],
    ['a script that the project lacks', 'sh', 'npm run frobnicate', /the exit code of/],
    ['a wrong exit code', 'console', '$ exit 3\n$ echo $?\n99', /the exit code of exit 3/],
    ['a wrong number', 'console', '$ echo exit code 3\nexit code 99', /the output of echo/],
    ['a wrong line after Ctrl-C', 'console', '$ echo a; sleep 300\na\n^C\nb', /the output of echo/],
    ['a manifest that fails', 'yaml', 'parallel: [{ name: a, task: "false" }]', /the exit code of/],
    ['a program that throws', 'js', 'throw new Error("no");', /the exit code of/],
    ['output with no command', 'console', 'ready', /follows no command/],
    ['a language that nothing runs', 'ruby', 'puts 1', /nothing runs a "ruby" block/],
  ])('fails with %s', async (_, fence, code, error) => {
    await expect(run(fence, code)).rejects.toThrow(error);
  });

  test('passes with the exit code that it shows', async () => {
    await expect(run('console', '$ pwd; \\\n  exit 3\n/home/you/app\n$ echo $?\n3')).resolves.toBeUndefined();
  });
});

describe('shown output', () => {
  test.each([
    ['ready in 12ms', 'ready in 1.5s'],
    ['pid 41234', 'pid 7'],
    ['NAME   STATE', 'NAME STATE'],
    ['at …: done', 'at 12:00: done'],
    ['a\n…\nd', 'a\nb\nc\nd'],
    ['a\n…', 'a'],
    ['a\nb', 'a\njann | waiting for web to be ready (tcp: connection refused)\nb'],
  ])('%j stands for %j', (shown, printed) => {
    expect(isAsShown(shown, printed)).toBe(true);
  });

  test.each([
    ['', 'a warning'],
    ['a', 'a\nb'],
    ['a\nb', 'a'],
    ['a\nb', 'b\na'],
    ['a.c', 'abc'],
    ['within 10s', 'within 5s'],
    ['port 3000', 'port 3001'],
    ['a…', 'a\nb'],
    ['jann | waiting for web to be ready (…)\n', 'jann | waiting for db to be ready (tcp)\n'],
  ])('%j does not stand for %j', (shown, printed) => {
    expect(isAsShown(shown, printed)).toBe(false);
  });

  test.each([
    ['a\nb', 'b\na', true],
    ['a\n…', 'b\na', true],
    ['a', 'b\na', false],
    ['a\na', 'a\nb', false],
  ])('in any order, %j stands for %j: %s', (shown, printed, expected) => {
    expect(isAsShown(shown, printed, { anyOrder: true })).toBe(expected);
  });
});
