import { expect, test } from 'vitest';
import { up } from '../harness.ts';

const deaf = { onSpawn: (process) => Object.assign(process, { listensOn: [] }) };

test('each named port is announced', async () => {
  const tree = await up('{ name: api, run: api, ports: { http: 8000, admin: 9000 } }');
  expect(tree.eventsOf('tree-ready')[0].addresses).toEqual([
    { name: 'api', label: 'http', address: 'http://localhost:8000' },
    { name: 'api', label: 'admin', address: 'localhost:9000' },
  ]);
});

test('a port is announced once, when its service has begun to listen', async () => {
  const tree = await up('parallel: [{ name: web, run: web, port: 8000 }, { name: db, run: db, port: 5432 }]', deaf);
  expect(tree.eventsOf('tree-ready')[0].addresses).toEqual([]);
  await tree.pass(3000);
  tree.process('web').listensOn = [8000];
  await tree.pass(60_000);
  expect(tree.eventsOf('tree-listening')).toMatchObject([
    { addresses: [{ name: 'web', address: 'http://localhost:8000' }] },
  ]);
});

test('the wait for a service that never listens leaves no timer', async () => {
  const tree = await up('{ run: web, port: 8000 }', deaf);
  await tree.pass(90_000);
  expect(await tree.host.clock.step()).toBeFalsy();
});

test('nothing is announced once the tree is stopping', async () => {
  const tree = await up('{ run: web, port: 8000 }', deaf);
  tree.process('web').ignore('SIGTERM').listensOn = [8000];
  await tree.stop();
  expect(tree.eventsOf('tree-listening')).toEqual([]);
});
