import { expect, test } from 'vitest';
import { up } from '../harness.ts';

const STANDBY = 'ordered: [{ name: db, run: db, ready: { log: up } }, { name: web, run: web, lock: key }]';

test('a member claims its lock only once its needs hold, and releases it at the end', async () => {
  const tree = await up(STANDBY);
  expect(tree.owners.has('key')).toBe(false);
  await tree.print('db', 'up');
  expect(await tree.member('web')).toMatchObject({ state: 'ready', lock: { key: 'key', held: true } });
  await tree.stop();
  expect(tree.owners.has('key')).toBe(false);
});

test('a member whose need goes down stops waiting for its lock, and starts when both are there', async () => {
  const tree = await up(STANDBY, { taken: ['key'] });
  await tree.print('db', 'up');
  expect(await tree.member('web')).toMatchObject({ state: 'waiting', lock: { held: false, holder: 'a rival' } });
  await tree.ask('stop', 'db');
  await tree.free('key');
  expect({ running: tree.running, claimed: tree.owners.has('key') }).toEqual({ running: [], claimed: false });
  await tree.ask('restart', 'db');
  await tree.print('db', 'up');
  expect(await tree.member('web')).toMatchObject({ state: 'ready', restarts: 0 });
});

test('a lost lock fails the run with 75', async () => {
  const tree = await up('{ name: web, run: web, lock: key }');
  await tree.steal('key');
  expect(await tree.end()).toMatchObject({ exitCode: 75, reason: expect.stringContaining('web lost the lock') });
});

test('with a restart policy, it stands by for the lock again', async () => {
  const tree = await up('{ name: web, run: web, lock: key, restart: on-failure }');
  await tree.steal('key');
  await tree.pass(1000);
  expect(await tree.states()).toEqual({ web: 'waiting' });
  await tree.free('key');
  expect(tree.running).toEqual(['web']);
});

test('a group that loses its lock stops in order, without waiting for dependants outside it', async () => {
  const tree = await up(`
    ordered:
      - { name: leader, lock: key, ordered: [{ name: db, run: db }, { name: api, run: api }] }
      - { name: web, run: web, needs: db }`);
  tree.process('web').ignore();
  await tree.steal('key');
  expect(tree.stopOrder).toEqual(['api web', 'db']);
  expect(tree.running).toEqual(['web']);
});

test('a lock that is lost during a stop gives its code', async () => {
  const tree = await up('ordered: [{ name: db, run: db, lock: key }, { name: web, run: web, stop: { timeout: 1m } }]');
  tree.process('web').ignore();
  await tree.signal('SIGTERM');
  await tree.steal('key');
  expect(tree.running).toEqual(['web']);
  await tree.exit('web');
  expect(await tree.end()).toMatchObject({ exitCode: 75 });
});

test("the root's lock covers the command", async () => {
  const tree = await up('{ name: db, run: db, lock: key }', { taken: ['key'], command: ['tests'] });
  expect(await tree.states()).toEqual({ db: 'waiting' });
  await tree.free('key');
  expect(tree.running).toEqual(['db', 'tests']);
  await tree.steal('key');
  expect(await tree.end()).toMatchObject({ exitCode: 75 });
});

test('once another owner has the lock, no stop command, teardown or probe starts', async () => {
  const tree = await up(`
    lock: key
    ordered:
      - { name: setup, task: setup, stop: { run: undo } }
      - { name: db, run: db, stop: { run: halt }, live: { exec: ping, delay: 4s, interval: 1s, failures: 1 } }
      - { name: web, run: web }`);
  await tree.exit('setup');
  tree.process('web').ignore();
  await tree.steal('key');
  await tree.pass(3000);
  expect(tree.running).toEqual(['db', 'web']);
  await tree.exit('web');
  expect(await tree.end()).toMatchObject({ exitCode: 75, alsoFailed: [] });
  expect(tree.spawned).toEqual(['setup', 'db', 'web']);
});
