import fc from 'fast-check';
import { expect, test } from 'vitest';
import { loadManifestText } from '../../../src/manifest/load.ts';
import { allNodes } from '../../../src/manifest/manifest.ts';
import { longestStop } from '../../../src/manifest/order/longest-stop.ts';
import { select } from '../../../src/manifest/order/select.ts';
import { problemsOf } from '../../support/load.ts';

const run = (name, needs = '[]') => `{ name: ${name}, run: x, needs: ${needs} }`;

test.each([
  [`parallel: [${run('a', 'b')}, ${run('b', 'a')}]`, '1:38 needs: these wait for each other: a → b → a'],
  [
    `ordered: [${run('a', 'd')}, ${run('b')}, ${run('c')}, ${run('d')}]`,
    '1:37 needs: these wait for each other: a → d → a (d comes after a in an "ordered" group)',
  ],
  [
    `parallel: [${run('a', 'g')}, { name: g, parallel: [${run('b', 'a')}] }]`,
    '1:38 needs: these wait for each other: a → g → b → a (b is in g)',
  ],
  [
    `parallel: [${run('a', 'b')}, { name: g, needs: a, parallel: [${run('b')}] }]`,
    '1:38 needs: these wait for each other: a → b → g → a (b is in g)',
  ],
  [
    `ordered: [${run('a')}, ${run('b', 'a')}]\nstopOrder: forward`,
    '1:69 needs: with "stopOrder: forward", each of these would have to stop before the next: b → a → b (a stops before b in an "ordered" group)',
  ],
])('%s shows its loop', async (text, expected) => {
  expect(await problemsOf(text)).toEqual([expected]);
});

test('separate loops are each reported', async () => {
  const text = `parallel: [${[run('a', 'b'), run('b', 'a'), run('c', 'c2'), run('c2', 'c')]}]`;
  expect(await problemsOf(text)).toEqual([expect.stringMatching(/a → b → a$/), expect.stringMatching(/c → c2 → c$/)]);
});

test('a chain of 10,000 members overflows no stack, and as a loop is shown in short', async () => {
  const chain = (last) =>
    `parallel:\n${Array.from({ length: 10_000 }, (_, n) => `- ${run(`m${n}`, n < 9999 ? `m${n + 1}` : last)}`).join('\n')}`;
  const { root } = await loadManifestText(chain('[]'));
  expect(allNodes(select(root, new Set(['m0'])))).toHaveLength(10_001);
  expect(longestStop(root, 1)).toBe(10_000);
  await expect(loadManifestText(chain('m0'))).rejects.toThrow(
    /: m0 → m1 → .{0,30} → \(9988 more\) → .{0,60} → m9999 → m0$/,
  );
}, 60_000);

test('a manifest is refused exactly when its commands have no order to start in, or none to stop in', async () => {
  const groups = { g: ['a', 'b', 'c'], h: ['d', 'e'] };
  const names = ['g', 'h', 'f', ...Object.values(groups).flat()];
  const commandsIn = (name) => groups[name] ?? [name];
  const order = fc.constantFrom('parallel', 'reverse', 'forward');
  const needs = fc.array(fc.tuple(fc.constantFrom(...names), fc.constantFrom(...names)), { maxLength: 3 });
  /** Whether every command can be taken in turn, when each pair's first waits for its second. */
  const hasOrder = (pairs) => {
    const waits = pairs.flatMap(([from, to]) => commandsIn(from).flatMap((x) => commandsIn(to).map((y) => [x, y])));
    let left = names.filter((name) => !groups[name]);
    for (const _ of names) left = left.filter((name) => waits.some(([x, y]) => x === name && left.includes(y)));
    return left.length === 0;
  };

  const property = fc.asyncProperty(fc.record({ root: order, g: order, h: order }), needs, async (orders, pairs) => {
    const members = { root: ['g', 'f', 'h'], ...groups };
    const body = (name) => {
      if (!members[name]) return { run: 'x' };
      const list = members[name].map((member) => ({
        name: member,
        needs: pairs.filter(([from]) => from === member).map(([, to]) => to),
        ...body(member),
      }));
      return orders[name] === 'parallel' ? { parallel: list } : { ordered: list, stopOrder: orders[name] };
    };
    const laterAndEarlier = (kind) =>
      Object.entries(members)
        .filter(([name]) => orders[name] === kind)
        .flatMap(([, list]) => list.slice(1).map((later, index) => [later, list[index]]));
    const [both, forward] = [[...pairs, ...laterAndEarlier('reverse')], laterAndEarlier('forward')];
    const possible = hasOrder([...both, ...forward]) && hasOrder([...both, ...forward.map((p) => p.toReversed())]);
    const outcome = await loadManifestText(JSON.stringify(body('root'))).then(
      () => 'valid',
      (error) => error.name,
    );
    expect(outcome).toBe(possible ? 'valid' : 'ManifestError');
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});
