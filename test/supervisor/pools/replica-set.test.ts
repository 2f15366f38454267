import { expect, test } from 'vitest';
import { up } from '../harness.ts';

const replicas = (keys = '', groupKeys = '') =>
  up(`{ ${groupKeys} parallel: [{ name: web, run: web, replicas: 2, ${keys} }] }`);

test('scaling up answers once the new replicas are ready, on the next ports', async () => {
  const tree = await replicas('port: 8000, ready: { log: up }');
  const request = await tree.ask('scale', 'web', 3);
  expect(request).toEqual({});
  await tree.print('web.3', 'up');
  expect(request).toEqual({ answer: 'done' });
  expect(tree.process('web.3').env.PORT).toBe('8002');
});

test('a replica that was added is in its group like any other', async () => {
  const tree = await replicas();
  await tree.ask('scale', 'web', 3);
  await tree.exit('web.3', 3);
  expect(await tree.end()).toMatchObject({ exitCode: 3, culprit: { name: 'web.3' } });
});

test('a set with no replicas is not restarted, since that would start nothing', async () => {
  const tree = await replicas();
  await tree.ask('scale', 'web', 0);
  expect((await tree.ask('restart', 'web')).refusal).toMatch(/^conflict: web has no replicas.*`jann scale web=1`/);
});

test('a replica that is scaled away stops nobody, and leaves the report', async () => {
  const tree = await replicas();
  await tree.ask('scale', 'web', 1);
  expect(await tree.states()).toEqual({ web: 'ready', 'web.1': 'ready' });
});

test('scaling away the replica that is not ready lets what needs the set start', async () => {
  const tree = await up(`
    ordered: [{ name: web, run: web, replicas: 2, ready: { log: up } }, { name: proxy, run: proxy }]`);
  await tree.print('web.1', 'up');
  expect(tree.running).not.toContain('proxy');
  await tree.ask('scale', 'web', 1);
  expect(tree.running).toEqual(['proxy', 'web.1']);
});

test.each([
  ['waits for a change', 'SIGTERM', 'watch: src'],
  ['is tolerated', 'none', ''],
])('scaling away a failed replica that %s clears its failure', async (_, signal, keys) => {
  const tree = await up(`
    terminationSignal: ${signal}
    parallel: [{ name: web, run: web, replicas: 1, ${keys} }, { name: db, run: db }]`);
  await tree.exit('web.1', 3);
  expect(await tree.report()).toMatchObject({ failure: 'web.1 exited with code 3' });
  expect(await tree.ask('scale', 'web', 0)).toEqual({ answer: 'done' });
  expect(await tree.report()).toMatchObject({ failure: null });
  expect(await tree.stop()).toMatchObject({ exitCode: 0 });
});

test('the number outlasts a restart of the group', async () => {
  const tree = await replicas('', 'restart: on-failure,');
  await tree.ask('scale', 'web', 3);
  await tree.exit('web.1', 3);
  await tree.pass(1000);
  expect(tree.running).toEqual(['web.1', 'web.2', 'web.3']);
});

test('a fixed port that is taken is refused, and an automatic one is replaced', async () => {
  const tree = await up(`
    parallel: [{ name: a, run: a, replicas: 1, port: 8000 }, { name: b, run: b, replicas: 1, port: auto }]`);
  tree.host.takenPorts = new Set([8001, 40_001]);
  expect((await tree.ask('scale', 'a', 2)).refusal).toContain('port 8001 is not free');
  await tree.ask('scale', 'b', 2);
  expect(tree.process('b.2').env.PORT).toBe('40002');
});

test('it refuses to pass the limit on members', async () => {
  expect((await (await replicas()).ask('scale', 'web', 10_001)).refusal).toContain('the limit is 10000 members');
});

test('a new replica gets each named port, and the same ones when it comes back', async () => {
  const tree = await replicas('ports: { http: auto, admin: auto, fixed: 8000 }');
  const portsOfThird = async () => (await tree.member('web.3')).ports;
  await tree.ask('scale', 'web', 3);
  expect(await portsOfThird()).toEqual({ http: 40_004, admin: 40_005, fixed: 8002 });
  expect(tree.process('web.3').env).toMatchObject({ PORT_HTTP: '40004', PORT_ADMIN: '40005', PORT_FIXED: '8002' });
  await tree.ask('scale', 'web', 0);
  await tree.ask('scale', 'web', 3);
  expect(await portsOfThird()).toEqual({ http: 40_004, admin: 40_005, fixed: 8002 });
  tree.host.takenPorts.add(8003);
  expect((await tree.ask('scale', 'web', 4)).refusal).toContain('port 8003 is not free for web.4');
});
