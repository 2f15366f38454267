import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { project, sandbox } from '../support/sandbox.ts';

test('a restart has the new values of an env file, or says why not', async () => {
  const box = project('{ name: web, run: "echo A=$A; exec sleep 300", envFile: a.env }', { 'a.env': 'A=old' });
  const run = await box.start().sees('A=old');
  box.write('a.env', 'A=new');
  await box.jann('restart web');
  await run.sees('A=new');
  box.write('a.env', 'A="hunter2');
  await box.jann('restart web');
  await run.sees(/A=new.*A=new/s);
  await run.sees(/a\.env:1: .*the old values are kept/);
});

test('a pipe is read once, for every member and every start', async () => {
  const box = project('{ name: web, run: "echo A=$A; exec sleep 300", port: auto, envFile: .env }');
  execFileSync('mkfifo', [box.path('.env'), box.path('.env.local')]);
  box.shell('echo A=secret > .env');
  const run = await box.start().sees('A=secret');
  await box.jann('restart web');
  await run.sees(/A=secret.*A=secret/s);
});

test('an optional file that a task writes reaches what follows it', async () => {
  const box = project(
    '{ envFile: { path: made.env, optional: true }, ordered: [{ name: make, task: echo A=made > made.env }] }',
  );
  expect((await box.jann('up -- printenv A')).stdout).toBe('made\n');
});

test.each([
  ['up', { 'jann.yaml': 'task: echo A=$A.' }],
  ['start', { Procfile: 'job: echo A=$A.' }],
  ['run job', { Procfile: 'job: echo A=$A.' }],
])('`%s` warns of a bad line in .env and goes on, and --no-dotenv leaves it alone', async (line, files) => {
  const box = sandbox({ ...files, '.env': 'A=1\nhunter2' });
  const [command, ...rest] = line.split(' ');
  const outputOf = async (...flags) => {
    const { stdout, stderr } = await box.run([command, ...flags, ...rest]);
    return stdout + stderr;
  };
  const [usual, without] = [await outputOf(), await outputOf('--no-dotenv')];
  for (const text of ['A=1.', '.env:2: this line is skipped']) expect(usual).toContain(text);
  expect(without).toContain('A=.');
  expect(without).not.toContain('.env');
});

describe('`jann run` beside a manifest', () => {
  const files = { 'a.env': 'B=file', '.env': 'A=dot', Procfile: 'job: printenv A' };
  const manifest = '{ name: db, run: x, port: 5432, env: { A: root }, envFile: a.env }';

  test.each([
    ['run printenv A B DB_PORT', 'root\nfile\n5432\n'],
    ['run -f jann.yaml printenv A', 'root\n'],
    ['run job', 'dot\n'],
    ['run -e .env printenv A', 'dot\n'],
  ])('`%s` prints %j', async (line, stdout) => {
    expect(await project(manifest, files).jann(line)).toMatchObject({ code: 0, stdout, stderr: '' });
  });

  test('has no automatic ports, and warns of a value that is made from one', async () => {
    const box = project('{ name: db, run: x, port: auto, env: { URL: "pg://localhost:${DB_PORT}" } }');
    const { stdout, stderr } = await box.jann('run printenv DB_PORT PORT');
    expect({ stdout, stderr }).toEqual({ stdout: '', stderr: expect.stringContaining('automatic port in URL') });
  });
});

test.each([
  ['bundle-it --fast', true],
  ['A=1 bundle-it --port $PORT', true],
  ['true && exec bundle-it', true],
  ['not-there bundle-it $PORT', false],
])('for `%s`, npx is suggested: %s', async (line, suggests) => {
  const box = project(`task: ${line}\ncwd: app`, { 'node_modules/.bin/bundle-it': '#!/bin/sh', 'app/x': '' });
  const { code, stderr } = await box.run();
  expect({ code, suggests: stderr.includes('try `npx bundle-it`') }).toEqual({ code: 127, suggests });
});
