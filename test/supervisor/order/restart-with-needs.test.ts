import { expect, test } from 'vitest';
import { up } from '../harness.ts';

async function built(keys) {
  const tree = await up(`
    parallel:
      - { name: build, task: build, watch: src }
      - { name: app, needs: { build: { until: ready, restart: true } }, ${keys} }
      - { name: plain, run: plain, needs: build }`);
  await tree.exit('build');
  return tree;
}

test.each([
  ['running', 'run: app', () => {}],
  ['finished', 'task: app', (tree) => tree.exit('app')],
  ['failed', 'run: app, essential: false', (tree) => tree.exit('app', 3)],
  ['watching', 'run: app, watch: conf', (tree) => tree.exit('app', 3)],
  ['a group', 'parallel: [{ name: inner, run: app }]', () => {}],
])('a dependant that is %s starts again, once its need is ready again', async (_, keys, prepare) => {
  const tree = await built(keys);
  await prepare(tree);
  await tree.change('src/a');
  expect(tree.spawned.slice(3)).toEqual(['build']);
  await tree.exit('build');
  expect(tree.spawned.slice(3)).toEqual(['build', 'app']);
  expect(tree.eventsOf('following')).toMatchObject([{ name: 'app', after: 'build' }]);
});

test('a dependant that was stopped by name stays stopped', async () => {
  const tree = await built('run: app');
  await tree.ask('stop', 'app');
  await tree.change('src/a');
  await tree.exit('build');
  expect(tree.running).toEqual(['plain']);
});

test('a build that fails leaves the dependant running', async () => {
  const tree = await built('run: app');
  await tree.change('src/a');
  await tree.exit('build', 1);
  expect({ running: tree.running, signalled: tree.stopOrder }).toEqual({ running: ['app', 'plain'], signalled: [] });
});

test('it passes down a chain, once for each member', async () => {
  const tree = await up(`
    parallel:
      - { name: db, run: db, restart: always }
      - { name: api, run: api, needs: { db: { restart: true } } }
      - { name: web, run: web, needs: { api: { restart: true } } }`);
  await tree.exit('db', 1);
  await tree.pass(1000);
  expect(tree.spawned.slice(3)).toEqual(['db', 'api', 'web']);
});

test('a dependant of two members, one of which follows the other, starts again once', async () => {
  const tree = await up(`
    parallel:
      - { name: db, run: db }
      - { name: api, run: api, needs: { db: { restart: true } } }
      - { name: web, run: web, needs: { db: { restart: true }, api: { restart: true } } }`);
  await tree.ask('restart', 'db');
  expect(tree.spawned.slice(3)).toEqual(['db', 'api', 'web']);
});
