import { expect, test } from 'vitest';
import { isAlive } from '../support/processes.ts';
import { project } from '../support/sandbox.ts';

const FORKS = 'sleep 300 & echo $! >> pids';

test.each(['never', 'always'])('with restart: %s, `daemon: auto` follows what a start leaves', async (restart) => {
  const box = project(`run: ${FORKS}\ndaemon: auto\nrestart: ${restart}\nready: { uptime: 1s }`);
  const run = await box.start().ready();
  const pid = await box.pidIn('pids');
  expect({ starts: box.lines('pids').length, alive: isAlive(pid) }).toEqual({ starts: 1, alive: true });
  expect(await run.stop()).toMatchObject({ code: 0, stderr: expect.not.stringContaining('in the background') });
  expect(isAlive(pid)).toBe(false);
});

test('it ends with the last process that it left', async () => {
  const box = project(`
    run: (while kill -0 $$; do sleep 0.02; done; touch alone; exec sleep 300) & echo $! > pids
    daemon: auto
    ready: { file: alone }
  `);
  const run = await box.start().ready();
  process.kill(await box.pidIn('pids'));
  expect(await run.done).toMatchObject({ code: 0, stderr: expect.not.stringContaining('stopped with it') });
  expect(run.stderr).toContain('what it left in the background has ended');
});

test('once it is ready, what it leaves does not hold up `restart: always`', async () => {
  const box = project(`run: ${FORKS}\ndaemon: auto\nrestart: always`);
  const run = box.start();
  await expect.poll(() => box.lines('pids').length).toBeGreaterThan(1);
  expect(isAlive(await box.pidIn('pids'))).toBe(false);
  await run.stop();
});
