import { expect, test } from 'vitest';
import { project } from '../../support/sandbox.ts';

async function pool(settings = '{}') {
  const box = project(`{ name: pool, dynamic: ${settings} }`, { 'sub/file': '' });
  const run = await box.start().ready();
  const jobs = async () => JSON.parse((await box.jann('jobs --json')).stdout);
  const states = async () => Object.fromEntries((await jobs()).map(({ name, state }) => [name, state]));
  return { box, run, jobs, states, sh: (script) => box.shell(script).done };
}

test('--timeout limits each attempt, and --retry runs a failed job again until it works', async () => {
  const { box, jobs, sh } = await pool();
  expect(await sh('jann submit pool --wait --timeout 50ms --retry 1 -- sleep 300')).toMatchObject({
    code: 124,
    stderr: expect.stringMatching(/has used up its 1 restart\n$/),
  });
  box.write('third', '#!/bin/sh\necho >> tries; [ $(wc -l < tries) = 3 ]');
  expect(await sh('jann submit pool --wait --retry 5 -- ./third')).toMatchObject({ code: 0 });
  expect(await jobs()).toMatchObject([
    { name: 'pool.1', state: 'failed', attempts: 2, exitCode: 124 },
    { name: 'pool.2', state: 'finished', attempts: 3, exitCode: 0 },
  ]);
});

test("--here runs it in the caller's directory", async () => {
  const { box, sh } = await pool();
  expect((await sh('cd sub; jann submit pool --wait --here -- sh -c "ls; echo \\$PWD"')).stdout).toBe(
    `file\n${box.path('sub')}\n`,
  );
});

test.each([
  ['--each', String.raw`a\rb\r\n\xef\xbf\xbd`, '[a\rb]\n[\ufffd]\n'],
  ['-0', String.raw`a\nb\0 \0\0c`, '[a\nb]\n[ ]\n[c]\n'],
  ['--each --label', String.raw`a\nb`, 'a | [a]\nb | [b]\n'],
])('%s takes %s', async (flags, input, stdout) => {
  const { sh } = await pool('{ max: 1 }');
  expect(await sh(`printf '${input}' | jann submit pool --wait ${flags} -- printf '[%s]\\n'`)).toMatchObject({
    code: 0,
    stdout,
  });
});

test('NULs without -0 are refused with that advice', async () => {
  const { sh } = await pool();
  expect(await sh(String.raw`printf 'a\0b\0' | jann submit pool --each -- true`)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('add -0'),
  });
});

test.each([
  ['SIGINT', 130],
  ['SIGTERM', 143],
])('%s to submit --wait stops its jobs, and no others', async (signal, code) => {
  const { box, states } = await pool('{ max: 3 }');
  await box.jann('submit pool --name other -- sleep 300');
  const submit = box.start(['submit', 'pool', '--each', '--wait', '--', 'sh', '-c', 'echo "up $0"; exec sleep 300']);
  submit.child.stdin.end('a\nb\nc\nd\n');
  await (await submit.sees('up a')).sees('up b');
  expect(await submit.stop(signal)).toMatchObject({ code, stderr: 'jann: cut short: pool.1, pool.2\n' });
  expect(await states()).toEqual({ other: 'running', 'pool.1': 'cancelled', 'pool.2': 'cancelled' });
});

test('capacity counts all that waits, and has no free chunk that a new job could not get', async () => {
  const { box } = await pool('{ memory: 16GiB }');
  await box.jann('submit pool --memory 10G -- sleep 300');
  box.shell('seq 20 | jann submit pool --each --memory 10G -- true');
  await expect.poll(async () => JSON.parse((await box.jann('capacity --json')).stdout).queued).toBe(20);
  expect(await box.jann('capacity --min-chunks 1')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('waiting: 20 jobs'),
  });
});

test('two pools on one file system count its use once', async () => {
  const box = project('parallel: [{ name: a, dynamic: { disk: 1G } }, { name: b, dynamic: { disk: 1G } }]');
  const { disk, hosts } = JSON.parse((await box.shell('jann up -- jann capacity --json').done).stdout);
  expect(hosts.map((host) => host.disk.used)).toContain(disk.used);
});

test('cancel takes a waiting job out before it stops a running one; the summary names what the end cut short', async () => {
  const { box, run, states } = await pool('{ max: 2 }');
  for (const name of ['a', 'b']) await box.jann(`submit pool --name ${name} -- sleep 300`);
  const queued = box.jann('submit pool --name c -- touch ran');
  await expect.poll(states).toMatchObject({ c: 'waiting' });
  expect(await box.jann('cancel a c')).toMatchObject({
    code: 0,
    stderr: 'jann: c is cancelled\njann: a is cancelled\n',
  });
  expect({ code: (await queued).code, ran: box.exists('ran') }).toEqual({ code: 1, ran: false });
  expect(await box.jann('cancel pool')).toMatchObject({ code: 2 });
  expect((await run.stop()).stderr).toMatch(/; jobs cut short: b\n$/);
});
