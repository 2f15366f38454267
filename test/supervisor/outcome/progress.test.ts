import { describe, expect, test } from 'vitest';
import { up } from '../harness.ts';

const db = (keys = '') => `{ name: db, run: db, ready: { log: up }, ${keys} }`;
const TOLERANT = `{ terminationSignal: none, parallel: [${db()}, { name: web, run: web }] }`;
const WATCHED = `parallel: [${db('watch: src')}, { name: web, run: web }]`;

describe('the command', () => {
  test.each([0, 5])('starts once the tree is ready, and its exit %i ends the run', async (exitCode) => {
    const tree = await up(db(), { command: ['tests'] });
    expect(tree.running).toEqual(['db']);
    await tree.print('db', 'up');
    await tree.exit('tests', exitCode);
    expect(await tree.end()).toMatchObject({ exitCode });
  });

  test('stops first, and is exit 143 if it is cut short', async () => {
    const tree = await up('run: db', { command: ['tests'] });
    expect(await tree.stop()).toMatchObject({ exitCode: 143 });
    expect(tree.stopOrder).toEqual(['tests', 'db']);
  });

  test('runs after a tree of tasks, and before their teardowns', async () => {
    const tree = await up('{ task: seed, stop: { run: undo } }', { command: ['tests'] });
    await tree.exit('seed');
    expect(tree.running).toEqual(['tests']);
    await tree.exit('tests');
    expect(tree.running).toEqual(['undo']);
  });

  test('runs once, even if the root restarts', async () => {
    const tree = await up('{ run: db, restart: always }', { command: ['tests'] });
    await tree.exit('db', 1);
    await tree.pass(1000);
    expect(tree.spawned).toEqual(['db', 'tests', 'db']);
  });
});

describe.each([{ command: ['tests'] }, { detached: true }])('with %j', (options) => {
  test.each([
    ['terminationSignal: none', TOLERANT],
    ['watch', WATCHED],
  ])('a failure before the tree is ready fails the run in spite of %s', async (_, manifest) => {
    const tree = await up(manifest, options);
    await tree.exit('db', 3);
    expect(await tree.end()).toMatchObject({ exitCode: 3, culprit: { name: 'db' } });
    expect(tree.spawned).not.toContain('tests');
  });

  test('so does the exit 0 of a service that had been ready', async () => {
    const tree = await up(TOLERANT, options);
    await tree.exit('web', 0);
    expect(await tree.end()).toMatchObject({ exitCode: 1, reason: 'web exited with code 0 before the tree was ready' });
  });

  test('a member that will restart is waited for', async () => {
    const tree = await up(db('restart: on-failure'), options);
    await tree.exit('db', 3);
    await tree.pass(1000);
    await tree.print('db', 'up');
    expect(tree.ready).toBe(true);
  });

  test('once the tree has been ready, a watched member waits for a change again', async () => {
    const tree = await up(WATCHED, options);
    await tree.print('db', 'up');
    await tree.exit('db', 3);
    await tree.change('src/a');
    expect(tree.running).toContain('db');
  });
});

describe('a plain run', () => {
  test('that cannot become ready warns once and runs on, and wait gives the cause', async () => {
    const tree = await up(TOLERANT);
    const request = await tree.wait();
    await tree.print('db', 'disk full');
    await tree.exit('db', 3);
    await tree.ask('restart', 'web');
    expect(request.answer).toMatchObject({ exitCode: 3, lastLines: ['disk full'] });
    expect(tree.eventsOf('tree-warning')).toMatchObject([{ message: expect.stringContaining('cannot become ready') }]);
    expect(tree.running).toEqual(['web']);
  });

  test('is announced without a member that had been ready, and whose end is tolerated', async () => {
    const tree = await up(TOLERANT);
    await tree.exit('web', 3);
    await tree.print('db', 'up');
    expect(tree.eventsOf('tree-ready')).toMatchObject([{ without: ['web'] }]);
    expect(tree.ready).toBe(false);
  });

  test('is announced with the addresses of its services', async () => {
    const tree = await up('parallel: [{ name: web, run: web, port: 8080 }, { name: db, run: db, port: 5432 }]');
    expect(tree.eventsOf('tree-ready')[0].addresses).toEqual([
      { name: 'web', address: 'http://localhost:8080' },
      { name: 'db', address: 'localhost:5432' },
    ]);
  });
});

test.each([
  ['task', '{ name: all, task: seed }'],
  ['group of tasks', '{ name: all, parallel: [{ name: seed, task: seed }] }'],
])('a root %s that runs again is announced as ready only once it has finished', async (_, text) => {
  const tree = await up(text, { command: ['tests'] });
  await tree.exit('seed');
  await tree.ask('restart', 'all');
  expect(tree.running).toContain('seed');
  expect(tree.eventsOf('tree-ready')).toHaveLength(1);
  await tree.exit('seed');
  expect(tree.eventsOf('tree-ready')).toHaveLength(2);
});

test('the tree is announced as ready only after the end of a member that is not essential has been reported', async () => {
  const tree = await up('parallel: [{ name: lint, task: lint, essential: false }, { name: web, run: web }]');
  await tree.exit('lint', 3);
  const types = tree.events.map(({ type }) => type).filter((type) => ['ended', 'tree-ready'].includes(type));
  expect(types).toEqual(['ended', 'tree-ready']);
});
