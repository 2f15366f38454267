import { expect, test } from 'vitest';
import { sandbox } from '../support/sandbox.ts';

const project = (replicas) => `
  log_location: logs/all.log
  processes:
    worker: { command: echo working $PC_REPLICA_NUM; exec sleep 300, replicas: ${replicas}, ready_log_line: working }
    built:
      command: cat src/a.txt >> built
      watch: { paths: [{ path: src, include: ["*.txt"] }], debounce: 10ms }`;

test('the file is found, steered by its names, watched and reloaded', async () => {
  const box = sandbox({ 'process-compose.yml': project(2), 'src/a.txt': 'one\n', 'compose.yaml': 'services: {}' });
  const run = await box.start().ready();
  const before = await box.members();
  expect(await box.jann('restart worker')).toMatchObject({ code: 0 });
  const restarted = await box.members();
  expect(['worker-0', 'worker-1'].filter((name) => restarted[name].pid === before[name].pid)).toEqual([]);

  box.write('src/a.txt', 'two\n');
  await expect.poll(() => box.lines('built')).toEqual(['one', 'two']);

  box.write('process-compose.yml', project(3));
  expect(await box.jann('reload')).toMatchObject({ code: 0 });
  expect(await box.members()).toMatchObject({
    'worker-0': { pid: restarted['worker-0'].pid },
    'worker-2': { state: 'ready' },
  });
  await run.stop();
  expect(box.lines('logs/all.log').toSorted()).toEqual([0, 0, 1, 1, 2].map((number) => `working ${number}`));
});

test('check runs nothing, and a missing directory is only a warning', async () => {
  const box = sandbox({
    'dev.yaml': 'env_cmds: { A: touch ran }\nprocesses:\n  a: { command: touch ran, working_dir: gone }',
  });
  expect(await box.jann('check -f dev.yaml')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('dev.yaml:3: working_dir'),
  });
  expect(box.exists('ran')).toBe(false);
});
