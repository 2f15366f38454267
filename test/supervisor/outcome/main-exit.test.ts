import { expect, test } from 'vitest';
import { up } from '../harness.ts';

const INIT = { command: ['main'], trailing: { isMain: true } };
const SIDECAR = '{ name: side, run: side }';

test.each([0, 3])("the main process's exit %i holds although a sidecar then has to be killed", async (exitCode) => {
  const tree = await up(SIDECAR, INIT);
  tree.process('side').ignore();
  await tree.exit('main', exitCode);
  await tree.pass(10_000);
  const { reason, alsoFailed, ...summary } = await tree.end();
  expect(summary).toMatchObject({ exitCode, failed: exitCode !== 0 });
  expect(exitCode === 0 ? reason : alsoFailed[0]).toContain('side was killed');
});

test.each([0, 3])('after a request to stop, the code is still its own: %i', async (exitCode) => {
  const tree = await up(SIDECAR, INIT);
  tree.process('main').ignore();
  await tree.signal('SIGTERM');
  await tree.exit('main', exitCode);
  expect(await tree.end()).toMatchObject({ exitCode, alsoFailed: [] });
});

test('it is killed at its stop timeout', async () => {
  const tree = await up(SIDECAR, { ...INIT, trailing: { isMain: true, stopTimeout: 30_000 } });
  tree.process('main').ignore();
  await tree.signal('SIGTERM');
  await tree.pass(29_000);
  expect(tree.running).toEqual(['main', 'side']);
  await tree.pass(1000);
  expect(await tree.end()).toMatchObject({ exitCode: 137, failed: true, alsoFailed: [] });
});

test('a sidecar that fails first gives the code', async () => {
  const tree = await up(SIDECAR, INIT);
  await tree.exit('side', 6);
  expect(await tree.end()).toMatchObject({ exitCode: 6, culprit: { name: 'side' } });
});

test("a lost lock stops it before its sidecars, and gives the lock's code", async () => {
  const tree = await up('{ name: side, run: side, lock: key }', INIT);
  await tree.steal('key');
  expect(await tree.end()).toMatchObject({ exitCode: 75 });
  expect(tree.stopOrder).toEqual(['main', 'side']);
});

test('lost output fails a run whose main process exited 0', async () => {
  const tree = await up(SIDECAR, { ...INIT, outputLoss: { reason: 'the disk is full', exitCode: 1 } });
  await tree.exit('main');
  expect(await tree.end()).toMatchObject({ exitCode: 1 });
});
