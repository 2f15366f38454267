import { expect, test } from 'vitest';
import { up } from '../harness.ts';

const beside = (member) => up(`parallel: [{ name: web, run: web }, ${member}]`);

test('the tree is not ready while an essential service is down', async () => {
  const tree = await beside('{ name: db, run: db, restart: always }');
  await tree.exit('db', 1);
  expect(tree.ready).toBe(false);
  await tree.pass(1000);
  expect(tree.ready).toBe(true);
  await tree.ask('stop', 'db');
  expect(tree.ready).toBe(false);
  expect(tree.eventsOf('tree-ready')).toHaveLength(1);
});

test('a watched service that has crashed does not count as ready', async () => {
  const tree = await beside('{ name: g, parallel: [{ name: db, run: db, watch: src }, { name: a, task: a }] }');
  await tree.exit('db', 3);
  await tree.exit('a');
  expect({ ready: tree.ready, announced: tree.eventsOf('tree-ready') }).toEqual({ ready: false, announced: [] });
});

test.each([
  ['been ready', (tree) => tree.print('docs', 'up')],
  ['ended', (tree) => tree.exit('docs', 3)],
])('a member that is not essential holds it up only until it has %s', async (_, settle) => {
  const tree = await beside('{ name: docs, run: docs, essential: false, ready: { log: up }, restart: always }');
  expect(tree.ready).toBe(false);
  await settle(tree);
  expect(tree.ready).toBe(true);
  await tree.ask('restart', 'docs');
  expect(tree.ready).toBe(true);
});

test('a member that is not essential, and waits for what it needs, does not hold it up', async () => {
  const tree = await beside('{ name: report, task: report, essential: false, needs: { web: ended } }');
  expect({ ready: tree.ready, running: tree.running }).toEqual({ ready: true, running: ['web'] });
});

test.each([
  ['its policy', 'always', (tree) => tree.pass(1000)],
  ['name', 'never', (tree) => tree.ask('restart', 'setup')],
])('it stays ready while a group of finished tasks runs again by %s', async (_, restart, rerun) => {
  const tree = await beside(`{ name: setup, restart: ${restart}, ordered: [{ name: a, task: a }] }`);
  expect(tree.ready).toBe(false);
  await tree.exit('a');
  await rerun(tree);
  expect({ ready: tree.ready, running: tree.running }).toEqual({ ready: true, running: ['a', 'web'] });
});

test('jobs do not count', async () => {
  const tree = await beside('{ name: jobs, dynamic: {} }');
  await tree.submit('jobs', 'a');
  expect(tree.ready).toBe(true);
  await tree.exit('a', 3);
  expect(await tree.report()).toMatchObject({ ready: true, failure: null });
});

test('it is not ready from the first moment of stopping', async () => {
  const tree = await up('run: web');
  tree.control.down();
  expect(tree.ready).toBe(false);
  expect(await tree.end()).toMatchObject({ exitCode: 0, reason: 'jann down was run' });
});
