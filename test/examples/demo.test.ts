import { expect, test } from 'vitest';
import { startManifest } from '../../src/testing/index.ts';
import { ROOT, sandbox } from '../support/sandbox.ts';

test('`npm start` runs the demo, twice side by side, and stops it in order', async () => {
  const box = sandbox();
  const runs = await Promise.all([1, 2].map(() => box.spawn('npm', ['start'], { cwd: ROOT }).ready()));
  for (const run of runs) {
    const [, port] = /web started \(pid \d+, port (\d+)/.exec(run.stderr);
    expect(await (await fetch(`http://127.0.0.1:${port}`)).json()).toMatchObject({ greeting: 'Hello from jann' });
    process.kill(-run.pid, 'SIGINT');
    expect((await run.done).stdout).toMatch(/signed off\n.*signed off\nstore +\| closing with 3 keys\n$/);
  }
  expect(box.survivors()).toEqual([]);
});

test("the demo's workers count in the store, where the web service sees it", async () => {
  await using demo = await startManifest('examples/demo/jann.yaml', { cwd: ROOT, env: sandbox().env });
  await demo.waitForOutput(/worker\.2 \| filled order/, 30_000);
  expect(await (await fetch(`http://127.0.0.1:${demo.port('web')}`)).json()).toHaveProperty('worker-2');
});
