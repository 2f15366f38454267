import { expect, test } from 'vitest';
import { JobReader } from '../../../src/cli/commands/jobs/shared/job-reader.ts';
import { jobResult } from '../../../src/queue/format.ts';

const chunk = (token, index, text, cut = 0) => ({ token, index, cut, pieces: [['stdout', btoa(text), false]] });

async function messages(chunks, ...statuses) {
  const reader = new JobReader({ name: 'build' }, async (_, from) => chunks.slice(from, from + 2));
  const said = [];
  for (const status of statuses)
    for await (const { data, text, message, exitCode } of reader.read(status, true))
      said.push(data ? atob(data) : (text ?? `${exitCode}: ${message}`));
  return said;
}

test('output that was stored twice is printed once, and a cut and a retry are named in their places', async () => {
  const [one, two] = ['a:1:pool:x.1#1', 'b:2:pool:y.1#1'];
  const chunks = [
    chunk(one, 0, 'first'),
    chunk(one, 0, 'first'),
    chunk(one, 1, 'last', 9),
    undefined,
    chunk(two, 0, 'again'),
  ];
  expect(
    await messages(
      chunks,
      { chunks: 4, attempts: 1, token: one, lastError: 'exited with code 1' },
      { chunks: 5, attempts: 2, token: two, result: jobResult('lost', 'was \x1b[2Jlost') },
    ),
  ).toEqual([
    'first',
    '9 bytes of the output of build are cut here; a:1 has printed all',
    'last',
    'some output of build cannot be read',
    'build exited with code 1; it will run again',
    'again',
    '75: build was \\x1b[2Jlost (on b:2, attempt 2)',
  ]);
});

test('a job that has gone from the database fails the wait', async () => {
  expect(await messages([], 'gone')).toEqual(['1: build is no longer in the queue, nor in its history']);
});
