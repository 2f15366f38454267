import { symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { project, sandbox } from '../support/sandbox.ts';

test('an included task runs in its own directory, with its own variables and lock store', async () => {
  const box = project('include: api\nordered: [{ name: own, task: echo "$A" }]', {
    '.env': 'A=root',
    'api/jann.yml': 'task: echo "$A $PWD $JANN_LOCK_STORE"',
    'api/.env': 'A=api\nJANN_LOCK_STORE=sqlite:l.db',
  });
  expect((await box.jann('up --raw')).stdout).toBe(`api ${box.dir}/api sqlite:${box.dir}/api/l.db\nroot\n`);
});

test('a cycle through a link is refused', async () => {
  const box = project('include: again/jann.yaml');
  symlinkSync('.', box.path('again'));
  const cycle = 'this makes a cycle: jann.yaml → again/jann.yaml';
  expect(await box.jann('check')).toMatchObject({ code: 2, stderr: expect.stringContaining(cycle) });
});

test('--override reaches up, run, check and export', async () => {
  const box = project('task: echo "$A"\nenv: { A: base }', { 'jann.override.yaml': 'env: { A: usual }' });
  box.write('o.yaml', 'env: { A: given }');
  expect(await box.jann('up --raw')).toMatchObject({
    stdout: 'usual\n',
    stderr: expect.stringContaining('using the override jann.override.yaml'),
  });
  expect((await box.jann('up --raw --override /dev/null')).stdout).toBe('base\n');
  expect((await box.jann('run --override o.yaml printenv A')).stdout).toBe('given\n');
  expect(JSON.parse((await box.jann('check --json --override o.yaml')).stdout)).toMatchObject({
    overrides: ['o.yaml'],
    tree: { changedBy: ['o.yaml'] },
  });
  expect((await box.jann('export systemd --override o.yaml')).stdout).toContain(` --override ${box.path('o.yaml')}\n`);
});

test.each(['up --override o.yaml', 'run --override o.yaml true'])('%s is refused for a Procfile', async (line) => {
  const result = await sandbox({ Procfile: 'web: true', 'o.yaml': '' }).jann(line);
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining('--override is for a manifest') });
});

test('--watch-manifest sees an included file change, and an override appear', async () => {
  const service = (word) => `run: echo ${word} $A; sleep 300`;
  const box = project('include: api', { 'api/jann.yaml': service('first') });
  const run = await box.start(['up', '--watch-manifest']).ready();
  box.write('api/jann.yaml', service('second'));
  await run.sees('| second');
  box.write('jann.override.yaml', 'parallel: [{ name: api, env: { A: overridden } }]');
  await run.sees('| second overridden');
  await run.stop();
});
