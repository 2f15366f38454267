import { expect, test } from 'vitest';
import { up } from '../harness.ts';

const [a, b, c] = ['a', 'b', 'c'].map((name) => `{ name: ${name}, run: ${name} }`);

test.each([
  ['parallel', `parallel: [${a}, ${b}]`, ['a b']],
  ['ordered', `ordered: [${a}, ${b}, ${c}]`, ['c', 'b', 'a']],
  ['forward', `{ stopOrder: forward, ordered: [${a}, ${b}, ${c}] }`, ['a', 'b', 'c']],
  [
    'parallel in reverse',
    `{ stopOrder: reverse, parallel: [${a}, { name: g, parallel: [${b}, ${c}] }] }`,
    ['b c', 'a'],
  ],
  ['parallel forward', `{ stopOrder: forward, parallel: [${a}, ${b}, ${c}] }`, ['a', 'b', 'c']],
  ['nested', `ordered: [${a}, { name: g, parallel: [${b}, ${c}] }]`, ['b c', 'a']],
  ['needs', `parallel: [${a}, ${b}, { name: c, run: c, needs: { a: started } }]`, ['b c', 'a']],
  [
    'needs across branches',
    `parallel: [{ name: g, parallel: [${a}] }, { name: h, parallel: [{ name: b, run: b, needs: a }] }]`,
    ['b', 'a'],
  ],
  [
    'needs on a group',
    `parallel: [{ name: g, parallel: [${a}] }, { name: h, needs: g, parallel: [${b}] }]`,
    ['b', 'a'],
  ],
  ['replicas', `parallel: [{ name: a, run: a, replicas: 2 }, { name: b, run: b, needs: a }]`, ['b', 'a.1 a.2']],
])('%s: dependants stop first', async (_, manifest, order) => {
  const tree = await up(manifest);
  await tree.stop();
  expect(tree.stopOrder).toEqual(order);
});

test('the order holds around a member that has failed, and across the groups that it brings down', async () => {
  const tree = await up(`ordered: [{ name: g, ordered: [${a}, ${b}] }, ${c}]`);
  await tree.exit('b', 3);
  expect(tree.stopOrder).toEqual(['c', 'a']);
});

test.each(['stop', 'restart'])('%s by name touches nothing else', async (method) => {
  const tree = await up(`ordered: [${a}, ${b}, ${c}]`);
  await tree.ask(method, 'b');
  expect(tree.stopOrder).toEqual(['b']);
});

test('a member that waits for its turn is shown as stopping, and SIGKILL reaches it at once', async () => {
  const tree = await up(`ordered: [${a}, ${b}]`, { onSpawn: (process) => process.ignore() });
  await tree.signal('SIGTERM');
  expect(await tree.states()).toEqual({ a: 'stopping', b: 'stopping' });
  tree.supervisor.stop({ signal: 'SIGKILL', reason: 'no more patience', exitCode: 130 });
  await tree.end();
  expect(tree.stopOrder).toEqual(['b', 'a b']);
});

test('what a member leaves when it exits is cleared at once, before its dependants have gone', async () => {
  const tree = await up(`ordered: [${a}, ${b}]`);
  tree.process('b').ignore();
  tree.process('a').fork({ argv: ['leftover'] });
  await tree.exit('a', 3);
  expect(tree.running).toEqual(['b']);
});

test('a member that fails its probe is cleared at once', async () => {
  const tree = await up(`ordered: [{ name: a, run: a, live: { exec: check, interval: 1s, failures: 1 } }, ${b}]`);
  tree.process('b').ignore();
  await tree.pass(1000);
  await tree.exit('check', 1);
  expect(tree.running).toEqual(['b']);
});

test("a task's teardown and leftovers wait for its turn", async () => {
  const tree = await up(`ordered: [{ name: a, task: a, stop: { run: undo } }, ${b}]`);
  tree.process('a').fork({ argv: ['leftover'] });
  await tree.exit('a');
  tree.process('b').ignore();
  await tree.signal('SIGTERM');
  expect(tree.running).toEqual(['b', 'leftover']);
  await tree.exit('b');
  expect(tree.running).toEqual(['leftover', 'undo']);
});

test('a finished task that is running again by name stops before its dependants', async () => {
  const tree = await up(`ordered: [{ name: a, task: a }, ${b}]`);
  await tree.exit('a');
  await tree.ask('restart', 'a');
  await tree.stop();
  expect(tree.stopOrder).toEqual(['a', 'b']);
});

test('a parallel with a stopOrder spawns in the order of its list, through inner groups, and waits for nobody', async () => {
  const slow = '{ name: slow, run: slow, ready: { uptime: 5s } }';
  const inner = `{ name: g, parallel: [{ name: r, run: r, replicas: 2 }, ${b}] }`;
  const tree = await up(`{ stopOrder: reverse, parallel: [${slow}, ${inner}, ${a}] }`);
  expect(tree.spawned).toEqual(['slow', 'r.1', 'r.2', 'b', 'a']);
  await tree.stop();
});

test('a need that goes against the stopOrder of a parallel is refused', async () => {
  await expect(up(`{ stopOrder: reverse, parallel: [{ name: a, run: a, needs: b }, ${b}] }`)).rejects.toThrow(
    'with "stopOrder", each of these would have to stop before the next: a → b → a (b stops before a in a "parallel" group)',
  );
});

test('a group that is kept alive may be empty', async () => {
  const tree = await up('{ keepAlive: true, parallel: [] }');
  expect({ ready: tree.ready, summary: tree.summary }).toEqual({ ready: true, summary: undefined });
  expect(await tree.stop()).toMatchObject({ exitCode: 0 });
});

const migrate = (keys) => `{ name: migrate, task: migrate, ${keys} }`;
const web = (need) => `{ name: web, run: web, needs: ${need} }`;

test.each([
  ['by needs', `${migrate('needs: a')}, ${web('migrate')}`],
  ['whose group has the need', `{ name: g, needs: a, parallel: [${migrate('')}] }, ${web('migrate')}`],
  ['whose group is needed', `{ name: g, parallel: [${migrate('needs: a')}] }, ${web('g')}`],
  ['in an ordered group', `{ name: g, ordered: [${migrate('needs: a')}, { name: web, run: web }] }`],
])('the order holds through a finished task %s', async (_, members) => {
  const tree = await up(`parallel: [${a}, ${members}]`);
  await tree.exit('migrate');
  await tree.stop();
  expect(tree.stopOrder).toEqual(['web', 'a']);
});

test('the order holds through a service that is waiting to restart', async () => {
  const tree = await up(`parallel: [${a}, { name: b, run: b, needs: a, restart: { delay: 5s } }, ${web('b')}]`);
  await tree.exit('b', 1);
  await tree.stop();
  expect(tree.stopOrder).toEqual(['web', 'a']);
});

test('the order holds through a service that was stopped by name', async () => {
  const tree = await up(`parallel: [${a}, { name: b, run: b, needs: a }, ${web('b')}]`);
  await tree.ask('stop', 'b');
  await tree.stop();
  expect(tree.stopOrder).toEqual(['b', 'web', 'a']);
});
