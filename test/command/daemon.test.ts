import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { background, command, invoke } from '../../src/index.ts';
import { startCommand } from '../../src/testing/index.ts';
import { isAlive } from '../support/processes.ts';
import { sandbox } from '../support/sandbox.ts';

/** The library does not reap, so these run without SIGCHLD. test/cli/daemon.test.ts has the same with it. */
function daemonIn(box, line = "setsid -f sh -c 'echo $$ > pid; exec sleep 300'") {
  const stdout = new PassThrough();
  return command(line, { daemon: true, cwd: box.dir, env: box.env, stdout, stderr: stdout });
}

test('a daemon is ready once it has forked, and a signal stops it', async () => {
  const box = sandbox();
  const running = await invoke(daemonIn(box));
  const pid = await box.pidIn('pid');
  expect({ ready: await running.ready(), alive: isAlive(pid) }).toEqual({ ready: true, alive: true });
  running.signal('SIGTERM');
  await running.wait();
  expect(isAlive(pid)).toBe(false);
});

test('the main pid follows a double fork to the process that stays', async () => {
  const box = sandbox();
  const line = "setsid -f sh -c 'sleep 300 & echo $! > pid'";
  const daemon = await startCommand(line, { daemon: true, cwd: box.dir, env: box.env });
  const pid = await box.pidIn('pid');
  await expect.poll(() => daemon.pid).toBe(pid);
  await daemon.interrupt();
  expect(isAlive(pid)).toBe(false);
});

test('a daemon that ends fails with code 1, since its status is unknown', async () => {
  const box = sandbox();
  const running = await invoke(daemonIn(box));
  process.kill(await box.pidIn('pid'), 'SIGKILL');
  await expect(running.wait()).rejects.toMatchObject({ exitCode: 1, message: 'ended with an unknown exit status' });
});

test('a command that forks nothing is not taken for a daemon', async () => {
  const running = background(daemonIn(sandbox(), 'true'));
  await expect(running.wait()).rejects.toThrow('exited with code 0 and left no process running');
  expect(await running.ready()).toBe(false);
});
