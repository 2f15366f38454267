import { expect, test } from 'vitest';
import { loadManifestText } from '../../../src/manifest/load.ts';
import { longestStop } from '../../../src/manifest/order/longest-stop.ts';

const run = (name, seconds, needs = '[]') =>
  `{ name: ${name}, run: x, stop: { timeout: ${seconds} }, needs: ${needs} }`;

test.each([
  ['a command has the default', 'run: x', 10],
  ['parallel members overlap', `parallel: [${run('a', 1)}, ${run('b', 2)}]`, 2],
  ['ordered members add up', `ordered: [${run('a', 1)}, ${run('b', 2)}]`, 3],
  ['so they do forward', `ordered: [${run('a', 1)}, ${run('b', 2)}]\nstopOrder: forward`, 3],
  ['dependants add up', `parallel: [${run('a', 1)}, ${run('b', 2, 'a')}, ${run('c', 4, 'a')}]`, 5],
  [
    'needs count across groups',
    `parallel: [{ name: g, ordered: [${run('a', 1)}, ${run('b', 2)}] }, { name: h, needs: b, parallel: [${run('c', 4)}] }]`,
    7,
  ],
  ['a dynamic group allows for submitted jobs', `ordered: [${run('a', 1)}, { name: pool, dynamic: {} }]`, 11],
])('%s', async (_, text, seconds) => {
  expect(longestStop((await loadManifestText(text)).root, 10_000)).toBe(seconds * 1000);
});
