import { expect, test } from 'vitest';
import { isAlive } from '../../support/processes.ts';
import { project } from '../../support/sandbox.ts';
import { inTerminal } from '../../support/terminal.ts';

/* These also run on macOS, so they use no /proc and no program that only Linux has. */

const PORTABLE = { env: { JANN_PORTABLE: '1' } };
const SCRIPTS = {
  'idle.cjs': `
    process.on('SIGUSR2', () => console.log('reloaded'));
    require('fs').writeFileSync(process.argv[2], process.pid + '\\n');
    setInterval(Date, 1000);
  `,
  // Starts a process in a session of its own: an orphan, or a child with no mark.
  'escape.cjs': `
    const kind = process.argv[2];
    const env = { ...process.env, ...(kind === 'child' && { JANN_MARK: '' }) };
    const child = require('child_process').spawn(process.execPath, ['idle.cjs', kind], { detached: true, stdio: 'ignore', env });
    if (kind === 'orphan') child.unref();
  `,
};

async function startEscapers() {
  const box = project('run: node escape.cjs orphan; node escape.cjs child; echo over', SCRIPTS);
  const run = box.start(['up'], PORTABLE);
  return { run, pids: await Promise.all(['orphan', 'child'].map(box.pidIn)) };
}

test('descendants that left the group are stopped, whether they kept their mark or their parent', async () => {
  const { run, pids } = await startEscapers();
  expect(pids.filter(isAlive)).toEqual(pids);
  expect((await run.stop()).code).toBe(0);
  expect(pids.filter(isAlive)).toEqual([]);
});

test('the guardian kills them when jann is killed', async () => {
  const { run, pids } = await startEscapers();
  run.signal('SIGKILL');
  await expect.poll(() => pids.filter(isAlive)).toEqual([]);
});

test('a forwarded signal passes a wrapping shell', async () => {
  const box = project('run: node idle.cjs pid; echo over', SCRIPTS);
  const run = box.start(['up'], PORTABLE);
  await box.pidIn('pid');
  run.signal('SIGUSR2');
  await run.sees('reloaded');
  expect((await run.stop()).code).toBe(0);
});

test('a background job, which ignores SIGINT, stops without SIGKILL', async () => {
  const box = project(`run: sh -c 'echo $$ > pid; exec sleep 300' & wait`);
  const run = box.start(['up'], PORTABLE);
  const pid = await box.pidIn('pid');
  expect((await run.stop('SIGINT')).stderr).not.toContain('killing');
  expect(isAlive(pid)).toBe(false);
});

test('on a terminal, the children of the -- command end with the run', async () => {
  const box = project('run: until [ -s pid ]; do sleep 0.05; done; exit 1', SCRIPTS);
  const script = `jann up -- sh -c 'JANN_MARK= node idle.cjs pid; echo over'; echo "ended $?"; read`;
  await inTerminal(box, script, PORTABLE.env).sees('ended 1');
  expect(isAlive(await box.pidIn('pid'))).toBe(false);
});

test("memory and CPU cover a member's descendants", async () => {
  const box = project('{ name: w, run: node big.cjs; echo over }', {
    'big.cjs': `
      const kept = Buffer.alloc(100 * 2 ** 20, 1);
      // procps counts whole seconds.
      for (let used = 0; used < 1.1e6; ) used = process.cpuUsage().user + process.cpuUsage().system;
      console.log('full');
      setInterval(() => kept, 1000);
    `,
  });
  const run = await box.start(['up'], PORTABLE).sees('| full');
  const { w } = await box.members();
  expect(w.memoryBytes).toBeGreaterThan(100 * 2 ** 20);
  expect(w.cpuSeconds).toBeGreaterThanOrEqual(1);
  await run.stop();
});
