import { execFileSync } from 'node:child_process';
import { open } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { sandbox } from '../../support/sandbox.ts';

test.each([
  ['check', 'jann.yaml', 'SIGINT', {}],
  ['up', '.env', 'SIGTERM', { 'jann.yaml': 'run: x' }],
  ['start', '.foreman', 'SIGHUP', { Procfile: 'web: x' }],
  ['run true', '.env', 'SIGTERM', {}],
])('jann %s, blocked on a pipe at %s, obeys %s', async (command, pipe, signal, files) => {
  const box = sandbox(files);
  execFileSync('mkfifo', [box.path(pipe)]);
  const run = box.start(command.split(' '));
  // This returns once jann has opened the other end.
  const writer = await open(box.path(pipe), 'w');
  expect(await run.stop(signal)).toMatchObject({ signal });
  await writer.close();
});

test('after a manifest from a pipe has loaded, a signal stops the tree in order', async () => {
  const box = sandbox();
  execFileSync('mkfifo', [box.path('jann.yaml')]);
  const run = box.start();
  const writer = await open(box.path('jann.yaml'), 'w');
  await writer.write('run: sleep 60');
  await writer.close();
  await run.ready();
  expect(await run.stop()).toMatchObject({ code: 0 });
});
