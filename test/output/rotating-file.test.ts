import { execFileSync } from 'node:child_process';
import { readdirSync, readlinkSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { RotatingFile } from '../../src/output/rotating-file.ts';
import { sandbox } from '../support/sandbox.ts';

function logs(setUp = '') {
  const box = sandbox();
  const sh = (script) => execFileSync('sh', ['-ec', script], { cwd: box.dir });
  sh(`mkdir logs; ${setUp}`);
  const writerOf = (path) => {
    const file = new RotatingFile({ path: box.path(path), maxSize: 10, keep: 2 });
    onTestFinished(() => file.close());
    return async (text) => {
      for (let bytes = Buffer.from(text); bytes.length > 0; ) bytes = bytes.subarray(await file.write(bytes));
    };
  };
  const contents = () =>
    Object.fromEntries(
      readdirSync(box.dir, { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map(({ parentPath, name }) => `${parentPath}/${name}`.slice(box.dir.length + 1))
        .map((path) => [path, box.read(path)]),
    );
  return { box, sh, write: writerOf('logs/a'), writerOf, contents };
}

test.each([
  ['moved', 'mv logs/a logs/old', { 'logs/old': 'before\n', 'logs/a': 'after\n' }],
  ['moved and made anew', 'mv logs/a logs/old; : > logs/a', { 'logs/old': 'before\n', 'logs/a': 'after\n' }],
  ['deleted', 'rm logs/a', { 'logs/a': 'after\n' }],
  ['deleted with its directory', 'rm -r logs', { 'logs/a': 'after\n' }],
  ['truncated', ': > logs/a', { 'logs/a': 'after\n' }],
  ['replaced by a link', 'ln -sf ../new/b logs/a', { 'new/b': 'after\n' }],
])('the next line goes to the path after the file is %s', async (_, script, expected) => {
  const { sh, write, contents } = logs();
  await write('before\n');
  sh(script);
  await write('after\n');
  expect(contents()).toEqual(expected);
});

test('a file that is moved in the middle of a line gets the rest of it', async () => {
  const { sh, write, contents } = logs();
  await write('o');
  sh('mv logs/a logs/old');
  await write('ne\ntwo\n');
  expect(contents()).toEqual({ 'logs/old': 'one\n', 'logs/a': 'two\n' });
});

test('a link stays, its target is rotated, and it is followed when it moves', async () => {
  const { box, sh, write, contents } = logs('ln -s ../disk/b logs/a');
  await write('first\nsecond\n');
  expect(readlinkSync(box.path('logs/a'))).toBe('../disk/b');
  sh('ln -sf c logs/a');
  await write('third\n');
  expect(contents()).toEqual({ 'disk/b.1': 'first\n', 'disk/b': 'second\n', 'logs/c': 'third\n' });
});

test('a file that two paths lead to is rotated once', async () => {
  const { write, writerOf, contents } = logs('ln -s a logs/b');
  const other = writerOf('logs/b');
  await write('full\n');
  await other('full\n');
  await Promise.all([write('x\n'), other('x\n')]);
  expect(contents()).toEqual({ 'logs/a.1': 'full\nfull\n', 'logs/a': 'x\nx\n' });
});
