import { expect, test } from 'vitest';
import { fixture, project } from '../support/sandbox.ts';

test.each([
  ['no timer runs once the tree is ready and nothing is probed', '', '0'],
  ['a liveness probe keeps one', ', live: { file: ., interval: 1h }', '1'],
])('%s', async (_, live, timers) => {
  const box = project(`
    ordered:
      - { name: setup, task: "true" }
      - { name: web, run: echo up; exec sleep 300, ready: { log: up }, restart: always${live} }
      - { name: worker, run: touch made; exec sleep 300, ready: { file: made } }
      - { name: jobs, dynamic: { max: 2 } }
  `);
  const run = box.start(['up'], { env: { NODE_OPTIONS: `--import ${fixture('timers.js')}` } });
  await run.ready();
  const latest = () => {
    run.signal('SIGURG');
    return box.lines('timers').at(-1);
  };
  await expect.poll(latest).toBe(timers);
  expect((await run.stop()).code).toBe(0);
});
