import { describe, expect, test } from 'vitest';
import { member, until } from '../support/manifests.ts';
import { freePort, listening } from '../support/network.ts';
import { portableLacks } from '../support/programs.ts';
import { project } from '../support/sandbox.ts';

test.each([
  ['run: exit 3', 3, 'main exited with code 3'],
  ['run: kill -9 $$', 137, 'main was killed by SIGKILL'],
  ['run: "true"', 0, 'main exited with code 0'],
  ['ordered: [{ name: a, task: "true" }, { name: b, parallel: [{ name: c, task: "true" }] }]', 0, 'all work is done'],
  ['run: no-such-program', 127, 'cannot run no-such-program: command not found'],
  ['run: no-such-program "$A"', 127, 'no-such-program: not found'],
  ['run: ./plain', 126, 'cannot run ./plain: permission denied'],
  ['run: ./crlf', 126, 'its interpreter is missing'],
  ['run: x\nshell: no-such-shell', 127, 'cannot run no-such-shell'],
  ['ordered: [{ name: a, task: "true" }, { name: b, run: x, cwd: none }]', 126, 'there is no folder'],
  ['task: sleep 300\ntimeout: 100ms', 124, 'main timed out after 0.1s'],
  ['run: sleep 300\nready: { file: never, timeout: 100ms }', 124, 'not ready within 0.1s (file never: no such file'],
  ['run: exit 6\nready: { file: never, timeout: 1h }', 6, 'exited with code 6 before it was ready (file never'],
  ['run: "true"\nready: { log: never, timeout: 1h }', 1, 'exited with code 0 before it was ready'],
  ['rn: x', 2, 'unknown key "rn"'],
])('%j exits %i', async (manifest, code, message) => {
  const box = project(manifest, { plain: 'echo', crlf: '#!/bin/sh\r\necho\r\n' });
  const result = await box.run();
  expect(result.stderr).toContain(message);
  expect([result.code, box.survivors()]).toEqual([code, []]);
});

describe.each([0, 3])('a service that exits 9 when stopped, and tests that exit %i', (code) => {
  const service = member('db', '--code 9');

  test('as a member', async () => {
    expect((await project(`ordered: [${service}, { name: tests, run: exit ${code} }]`).run()).code).toBe(code);
  });

  test('after --', async () => {
    expect((await project(service).run(['up', '--', 'sh', '-c', `exit ${code}`])).code).toBe(code);
  });
});

test.each([
  ['a task', 'task: echo working; sleep 300', []],
  ['the command', 'run: sleep 300', ['--', 'sh', '-c', 'echo working; sleep 300']],
  ['the wait for the command', 'run: echo working; sleep 300\nready: { log: never }', ['--', 'true']],
])('SIGTERM that cuts short %s is 143', async (_, manifest, args) => {
  const box = project(manifest);
  const run = await box.start(['up', ...args]).sees('working');
  expect([(await run.stop()).code, box.survivors()]).toEqual([143, []]);
});

test.each([
  [0, 1],
  [4, 4],
])('a service that exits %i under the command fails the run with %i', async (own, code) => {
  const box = project(`run: ${until('go')}; exit ${own}`);
  expect((await box.run(['up', '--', 'sh', '-c', 'touch go; sleep 300'])).code).toBe(code);
});

test.skipIf(portableLacks('name the holder of a port'))(
  'a taken port fails before the start, names its holder, and leaves it alone',
  async () => {
    const port = await listening(undefined, '::1', await freePort());
    const box = project(`run: touch started\nport: ${port}`);
    const { code, stderr } = await box.run();
    expect(stderr).toMatch(new RegExp(`port ${port} is already in use by .* \\(pid ${process.pid}\\)`));
    expect([code, box.exists('started')]).toEqual([1, false]);
  },
);

test('a failed run ends with who failed, its last lines, and what became of the rest', async () => {
  const { stderr } = await project(`
    ordered:
      - ${member('db')}
      - { name: migrate, task: "seq 20; printf 'no such table'; exit 3" }
      - ${member('web')}
  `).run();
  expect(stderr.slice(stderr.indexOf('the run failed')).replaceAll('jann    | ', '').split('\n')).toEqual([
    'the run failed: migrate exited with code 3',
    '  last lines of migrate:',
    ...[12, 13, 14, 15, 16, 17, 18, 19, 20, 'no such table'].map((line) => `    ${line}`),
    '  stopped: db',
    '  never started: web',
    '',
  ]);
});

test('a failure while stopping is kept apart from the first cause', async () => {
  const box = project(`ordered: [${member('a', '--stubborn', 'stop: { timeout: 50ms }')}, { name: b, run: exit 3 }]`);
  const { code, stderr } = await box.run();
  expect(stderr).toMatch(/the run failed: b exited with code 3\n.*also: a was killed/);
  expect(code).toBe(3);
});
