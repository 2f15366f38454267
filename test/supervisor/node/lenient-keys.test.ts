import { describe, expect, test } from 'vitest';
import { up } from '../harness.ts';

describe('daemon: external', () => {
  const MANIFEST =
    '{ ordered: [{ name: db, run: db, daemon: external, stop: { run: teardown } }, { name: web, run: web }] }';

  test('is ready at its exit, and lasts until its stop command has run', async () => {
    const tree = await up(MANIFEST);
    expect(tree.running).toEqual(['db']);
    await tree.exit('db', 0);
    expect({ running: tree.running, ready: tree.ready }).toEqual({ running: ['web'], ready: true });
    await tree.signal('SIGTERM');
    await tree.exit('teardown', 0);
    await tree.end();
    expect(tree.spawned).toEqual(['db', 'web', 'teardown']);
  });

  test('fails with its command', async () => {
    const tree = await up(MANIFEST);
    await tree.exit('db', 4);
    expect(await tree.end()).toMatchObject({ exitCode: 4 });
  });
});

describe('until: was-ready', () => {
  const MANIFEST = `{ essential: false, parallel: [
    { name: db, run: db, ready: { log: up } },
    { name: build, task: build },
    { name: web, run: web, needs: { db: was-ready, build: ready } }] }`;

  test.each([
    ['up', ['db', 'build', 'web']],
    ['down', ['db', 'build']],
  ])('after a service that printed "%s" has ended, %j have been spawned', async (line, spawned) => {
    const tree = await up(MANIFEST);
    await tree.print('db', line);
    await tree.exit('db', 1);
    await tree.exit('build', 0);
    expect(tree.spawned).toEqual(spawned);
  });
});

test.each([
  [0, 0],
  [3, 3],
])('with failAtLimit: false, an exit %i after the last restart gives %i', async (code, exitCode) => {
  const tree = await up('{ run: job, restart: { on: always, limit: 0, failAtLimit: false } }');
  await tree.exit('job', code);
  expect(await tree.end()).toMatchObject({ exitCode });
});
