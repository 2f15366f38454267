import { expect, test } from 'vitest';
import { LIMITS } from '../../src/manifest/limits.ts';
import { up } from './harness.ts';

/** JANN_TEST_MEMBERS=10000 runs these at the limit, which is too slow for every run. */
const COUNT = Number(process.env.JANN_TEST_MEMBERS ?? 300);
const NAMES = Array.from({ length: COUNT }, (_, index) => `m${index}`);

const list = (keysOf) => `[${NAMES.map((name, index) => `{ name: ${name}, ${keysOf(name, NAMES[index - 1])} }`)}]`;
const services = list((name) => `run: ${name}`);
const chain = (keysOf = (_) => '') =>
  `parallel: ${list((name, previous) => `run: ${name}, needs: [${previous ?? ''}], ${keysOf(name)}`)}`;

test('members in parallel start and stop together', async () => {
  const tree = await up(`parallel: ${services}`);
  expect(tree.ready).toBe(true);
  expect((await tree.stop()).stopped).toHaveLength(COUNT);
  expect(tree.stopOrder).toHaveLength(1);
});

test.each([
  ['in ordered', `ordered: ${services}`],
  ['in a chain of needs', chain()],
  ['in a chain of dormant needs', chain((name) => `autostart: ${name === NAMES.at(-1)}`)],
])('members %s start in turn, and stop in reverse', async (_, manifest) => {
  const tree = await up(manifest);
  expect(tree.spawned).toEqual(NAMES);
  expect(await tree.stop()).toMatchObject({ exitCode: 0 });
  expect(tree.stopOrder).toEqual(NAMES.toReversed());
});

test('a skip passes down a chain of needs', async () => {
  const keysOf = (name) => `essential: ${name === NAMES.at(-1)}, ready: { log: up }`;
  const tree = await up(chain(keysOf));
  await tree.exit('m0', 3);
  expect(await tree.end()).toMatchObject({ exitCode: 3, culprit: { name: 'm0' } });
  expect(tree.eventsOf('member-skipped')).toHaveLength(COUNT - 1);
});

test('a pool works through its members, four at a time', async () => {
  const tree = await up(`dynamic: { max: 4, close: true, members: ${list((name) => `task: ${name}`)} }`, {
    onSpawn: (process) => process.exitAfter(100),
  });
  let most = 0;
  tree.host.onRecord = () => {
    most = Math.max(most, tree.host.table.size);
  };
  expect(await tree.end()).toMatchObject({ exitCode: 0 });
  expect({ most, spawned: tree.spawned }).toEqual({ most: 4, spawned: NAMES });
});

test('groups nested to the limit start from the outside, and a failure inside stops them in reverse', async () => {
  const names = Array.from({ length: LIMITS.levels }, (_, level) => `s${level}`);
  const nest = (inner, name) => `{ name: around-${name}, ordered: [{ name: ${name}, run: ${name} }, ${inner}] }`;
  const tree = await up(names.reduceRight(nest, '{ name: innermost, run: innermost }'));
  expect(tree.spawned).toEqual([...names, 'innermost']);
  await tree.exit('innermost', 3);
  expect(await tree.end()).toMatchObject({ exitCode: 3 });
  expect(tree.stopOrder).toEqual(names.toReversed());
});
