import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { markCarrier } from '../../../src/os/linux/mark-carrier.ts';
import { procfsTable } from '../../../src/os/linux/procfs.ts';
import { Marks } from '../../../src/os/tree/marks.ts';
import { lacks } from '../../support/programs.ts';
import { ROOT, sandbox } from '../../support/sandbox.ts';

function sleeper(variables) {
  const child = spawn('sleep', ['300'], { env: { PATH: process.env.PATH, ...variables }, stdio: 'ignore' });
  onTestFinished(() => child.kill());
  return child;
}

test('in a shared process, a mark lands on our child and not on one that is started at the same moment', () => {
  const marks = new Marks(() => markCarrier(false));
  const mark = marks.next();
  const foreign = [];
  const ours = marks.carrier.withMark(mark, (variables) => {
    foreign.push(sleeper());
    return sleeper(variables);
  });
  const { markOf } = procfsTable(marks);
  expect({ ours: markOf(ours.pid), foreign: markOf(foreign[0].pid) }).toEqual({ ours: mark, foreign: undefined });
  expect(readFileSync(`/proc/${ours.pid}/limits`, 'utf8')).toContain(mark);
});

test.skipIf(lacks('prlimit'))(
  "the library's daemon is marked before it can fork and clear its environment",
  async () => {
    const box = sandbox({
      'main.mjs': `
      import { command, invoke } from '${ROOT}/dist/lib/index.js';
      const running = await invoke(command(['env', '-i', 'setsid', '-f', 'sleep', '20'], { daemon: true }));
      running.signal('SIGTERM');
      await running.wait();
    `,
    });
    // A daemon that was not found would have failed for leaving no process.
    expect(await box.spawn('node', ['main.mjs']).done).toMatchObject({ code: 0, stderr: '' });
  },
);

test("the library in a worker thread leaves the main thread's children unmarked", async () => {
  const box = sandbox({
    'main.mjs': `
      import { spawnSync } from 'node:child_process';
      import { isMainThread, Worker } from 'node:worker_threads';
      if (isMainThread) {
        const limits = new Set();
        let working = true;
        new Worker(new URL(import.meta.url)).on('exit', () => { working = false; });
        for (; working; await new Promise(setImmediate)) limits.add(spawnSync('grep', ['locks', '/proc/self/limits']).stdout.join());
        console.log(limits.size, 'limit');
      } else {
        const { command, background } = await import('${ROOT}/dist/lib/index.js');
        for (let count = 0; count < 30; count++) await background(command(['true'], { task: true })).wait();
      }
    `,
  });
  expect(await box.spawn('node', ['main.mjs'], { env: { NO_COLOR: '1' } }).done).toMatchObject({
    code: 0,
    stdout: '1 limit\n',
  });
});
