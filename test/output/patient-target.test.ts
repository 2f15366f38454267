import { expect, test } from 'vitest';
import { until } from '../support/manifests.ts';
import { project } from '../support/sandbox.ts';

test('log files that nobody reads are warnings, and hold up neither other output nor the exit', async () => {
  const unread = [1, 2, 3, 4, 5].map((n) => `{ name: m${n}, task: echo hi, logFile: f${n} }`);
  const box = project(
    `ordered: [{ name: unread, parallel: [${unread}] }, { name: last, task: echo done, logFile: last.log }]`,
  );
  const { code, stdout, stderr } = await box.shell('mkfifo f1 f2 f3 f4 f5; exec jann up').done;
  expect(stderr).toMatch(/f5, so it is missing lines: nothing is reading it/);
  expect({ code, stdout, log: box.read('last.log') }).toEqual({
    code: 0,
    stdout: expect.stringContaining('done'),
    log: 'done\n',
  });
});

test('a FIFO whose reader keeps up gets every line', async () => {
  const box = project('{ task: seq 200000, logFile: fifo }');
  const { stdout } = await box.shell('mkfifo fifo; wc -l < fifo & jann up > /dev/null; wait').done;
  expect(stdout.trim()).toBe('200000');
});

test('a reader that stalls does not stop the member, and later gets whole lines again', async () => {
  const lines = 'yes 1234567890 | head -n 400000';
  const box = project(`{ run: '${lines}; touch written; while :; do echo after; sleep 0.05; done', logFile: fifo }`);
  box.shell(`mkfifo fifo; (${until('written')}; exec cat > got) < fifo & exec jann up > /dev/null`);
  await expect.poll(() => box.lines('got').at(-1)).toBe('after');
  const torn = box.lines('got').filter((line) => !['1234567890', 'after'].some((whole) => whole.startsWith(line)));
  expect(torn).toEqual([]);
});
