import { expect, onTestFinished, test } from 'vitest';
import { commandRunner } from '../../../src/command/run.ts';
import { portableHost } from '../../../src/os/portable/host.ts';
import { background, invoke } from '../../../src/runner/runner.ts';
import { isAlive } from '../../support/processes.ts';
import { sandbox } from '../../support/sandbox.ts';

function onPortableHost(box, spec) {
  const host = portableHost();
  onTestFinished(() => host.close());
  return commandRunner({ cwd: box.dir, env: box.env, ...spec }, { emit() {}, backlog() {} }, host);
}

test('it reads output, and stops the whole process group', async () => {
  const box = sandbox();
  const line = 'sleep 300 & echo $! > pid; echo up; wait';
  const running = await invoke(onPortableHost(box, { line, ready: [{ log: /up/ }] }));
  const pid = await box.pidIn('pid');
  expect(isAlive(pid)).toBe(true);
  running.signal('SIGTERM');
  await running.wait();
  expect(isAlive(pid)).toBe(false);
});

test('it does not start a daemon, which it could not follow', async () => {
  const box = sandbox();
  const ended = background(onPortableHost(box, { line: 'touch ran', daemon: true })).wait();
  await expect(ended).rejects.toMatchObject({ reason: 'cannot-run', message: expect.stringContaining('needs Linux') });
  expect(box.exists('ran')).toBe(false);
});
