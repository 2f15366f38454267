import { expect, test } from 'vitest';
import { up } from '../harness.ts';

/** The warnings after a run for each of `delays`, which is how long after its start a watched file changes. */
async function warningsAfter(delays) {
  const tree = await up('{ name: web, run: web, watch: { paths: src, debounce: 100ms } }');
  // A long first run, so that counting begins with the second.
  for (const ms of [60_000, ...delays]) {
    await tree.pass(ms);
    tree.host.changeFile('src/out.txt');
    // Time for the debounce and the restart.
    await tree.pass(300);
  }
  return tree.eventsOf('warning').map(({ message }) => message);
}

test.each([
  ['at once', [0, 10, 0, 50, 0]],
  ['at once, for long', Array(20).fill(0)],
  ['after a slow start', [4000, 4200, 3900, 4100, 4000, 4300, 4000, 4100]],
])('a member that changes its own files %s is warned of once', async (_, delays) => {
  expect(await warningsAfter(delays)).toEqual([expect.stringMatching(/restarting itself.* src\/out\.txt.*ignore/)]);
});

test.each([
  ['bursts of quick saves', [0, 0, 0, 0, 5000, 0, 0, 0, 0]],
  ['a long stretch of editing', [3000, 9000, 2000, 2100, 30_000, 4000, 1500, 7000, 7000, 2500]],
])('%s bring no warning', async (_, delays) => {
  expect(await warningsAfter(delays)).toEqual([]);
});

test('a change leaves a member running while its need has failed, and restarts it once the need is back', async () => {
  const tree = await up(`
    parallel: [{ name: db, run: db, essential: false }, { name: web, run: web, needs: db, watch: src }]`);
  await tree.exit('db', 3);
  await tree.change('src/app.js');
  expect({ running: tree.running, spawned: tree.spawned }).toEqual({ running: ['web'], spawned: ['db', 'web'] });
  expect(tree.eventsOf('warning')).toMatchObject([
    {
      name: 'web',
      message: 'it is not started again for the change to its files: it needs db, which exited with code 3',
    },
  ]);
  await tree.ask('restart', 'db');
  await tree.change('src/app.js');
  expect(tree.spawned).toEqual(['db', 'web', 'db', 'web']);
});
