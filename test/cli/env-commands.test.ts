import { expect, test } from 'vitest';
import { project } from '../support/sandbox.ts';

test("values go over the root's env and under a member's, and check runs nothing", async () => {
  const box = project(`
    env: { A: root, B: root }
    envCommands:
      A: touch ran; printf ' %s\\n' "\${FROM%x}"
      B: [echo, command]
    parallel:
      - { name: show, task: 'echo $A $B $C', env: { B: own, C: "\${A:-unset}" } }`);
  expect(await box.jann('check')).toMatchObject({ code: 0 });
  expect(box.exists('ran')).toBe(false);
  expect((await box.run(['up'], { env: { FROM: 'callerx' } })).stdout).toBe('show | caller own caller\n');
  expect((await box.jann('run printenv B')).stdout).toBe('command\n');
});

test.each([
  ["run: \"echo hun''ter2; echo hun''ter2 >&2; exit 3\"", 'it exited with code 3'],
  ['run: sleep 300, timeout: 50ms', 'it took more than 50ms'],
  ['run: "yes"', 'it printed more than the limit of 1 MiB'],
])('{ %s } fails the run before it starts, and shows no output', async (keys, why) => {
  const box = project(`task: touch started\nenvCommands:\n  A: { ${keys} }`);
  const { code, stdout, stderr } = await box.run();
  expect({ code, stdout, started: box.exists('started') }).toEqual({ code: 2, stdout: '', started: false });
  expect(stderr).toContain(`jann.yaml:3:3: the command for the variable A failed: ${why}`);
  expect(stderr).not.toContain('hunter2');
  await expect.poll(box.survivors).toEqual([]);
});

test('a stop signal ends a slow command', async () => {
  const box = project('task: touch started\nenvCommands: { A: { run: "echo $$ > pid; exec sleep 300", timeout: 5m } }');
  const run = box.start();
  await box.pidIn('pid');
  expect(await run.stop()).toMatchObject({ signal: 'SIGTERM' });
  await expect.poll(box.survivors).toEqual([]);
});

test('a reload runs only the commands that have changed, and a dry run none', async () => {
  const manifest = (b) =>
    `run: echo $A $B >> seen; exec sleep 300\nenvCommands: { A: echo A >> ran; echo a, B: echo B >> ran; echo ${b} }`;
  const box = project(manifest('one'));
  await box.start().ready();
  await expect.poll(() => box.lines('seen')).toEqual(['a one']);
  box.write('jann.yaml', manifest('two'));
  await box.jann('reload --dry-run');
  expect(box.lines('ran')).toEqual(['A', 'B']);
  expect(await box.jann('reload')).toMatchObject({ code: 0 });
  await expect.poll(() => box.lines('seen')).toEqual(['a one', 'a two']);
  expect(box.lines('ran')).toEqual(['A', 'B', 'B']);
});
