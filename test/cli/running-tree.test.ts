import { execFileSync } from 'node:child_process';
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { project, sandbox } from '../support/sandbox.ts';

const WEB = 'parallel:\n  - { name: web, run: sleep 300 }\n  - { name: w, run: sleep 300 }';

test.each(['', 'true && '])('after init from `%sconcurrently`, one exit stops nobody', async (before) => {
  const dev = `${before}concurrently "sleep 300" "echo built"`;
  const box = sandbox({ 'package.json': JSON.stringify({ scripts: { dev } }) });
  await box.jann('init');
  await box.start().sees('built');
  await expect.poll(async () => (await box.jann('status')).stdout, { timeout: 20_000 }).toMatch(/echo +finished/);
  expect((await box.jann('status')).stdout).toMatch(/sleep +ready/);
});

test('an entry with no replicas is started by scale, not by restart', async () => {
  const box = sandbox({ Procfile: 'web: sleep 300\ncss: sleep 300' });
  await box.jann('start --detach web');
  expect(await box.jann('restart css')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('`jann scale css=1`'),
  });
  const second = await box.start(['start', 'css']).sees('already running');
  expect(second.stdout).toMatch(/`jann scale '?css=1'? --instance/);
});

test('a second copy does not advise restarting a member that the first lacks', async () => {
  const box = project(WEB);
  await box.jann('up --detach web');
  const second = await box.start(['up', 'w']).ready();
  expect(second.stderr).toContain('to see that one');
});

test('a detached run that fails early does not read back a FIFO', async () => {
  const box = project('nonsense: 1');
  execFileSync('mkfifo', [box.path('log')]);
  const reader = openSync(box.path('log'), 'r+');
  const { stderr } = await box.jann('up --detach --log-file log').finally(() => closeSync(reader));
  expect(stderr).toContain('ended before it was ready');
});

test('exec reads the env files anew for a member that has never started', async () => {
  const box = project(`${WEB}\n  - { name: t, task: "true", autostart: false }`, { '.env': 'A=old' });
  await box.start().ready();
  writeFileSync(box.path('.env'), 'A=newer');
  expect((await box.jann('exec t -- printenv A')).stdout).toBe('newer\n');
});

test('a copy in the foreground leaves the record of a detached run that goes on', async () => {
  const box = project(WEB);
  await box.jann('up --detach --log-file kept.log');
  const { pid } = JSON.parse((await box.jann('status --json')).stdout);
  await box.jann('up -- true');
  process.kill(pid, 'SIGKILL');
  await expect.poll(async () => (await box.jann('status')).stderr, { timeout: 20_000 }).toContain('kept.log');
});

test('the port of a replica that scale adds reaches what starts later', async () => {
  const box = project(`parallel:
  - { name: web, run: sleep 300, replicas: 1, port: auto }
  - { name: t, task: printenv WEB_2_PORT > seen, autostart: false }`);
  await box.start().ready();
  await box.jann('scale web=2');
  await box.jann('restart t');
  const { stdout } = await box.jann('exec web.2 -- printenv PORT');
  expect(box.lines('seen')).toEqual([stdout.trim()]);
});

test.each([
  ['SIGTERM', { code: 0, stderr: '' }],
  ['SIGKILL', { code: 1, stderr: 'jann: the connection to the run was lost\n' }],
])('followers tell whether they have seen all of a run that ends by %s', async (signal, expected) => {
  const box = project('{ name: web, run: "echo up; exec sleep 300" }');
  const run = await box.start().ready();
  const followers = await Promise.all([box.start(['logs', '-f']).sees('up'), box.start(['events']).sees('tree-ready')]);
  run.signal(signal);
  expect(await Promise.all(followers.map(({ done }) => done))).toMatchObject([expected, expected]);
});
