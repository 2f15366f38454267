import { expect, test } from 'vitest';
import { loadManifestText } from '../../../src/manifest/load.ts';
import { allNodes } from '../../../src/manifest/manifest.ts';
import { select } from '../../../src/manifest/order/select.ts';
import { load } from '../../support/load.ts';

test.each([
  [['web'], 'db migrate app web'],
  [['migrate'], 'db migrate'],
  [['worker.2', 'db'], 'db migrate app worker worker.2'],
  [['app'], 'db migrate app web worker worker.1 worker.2'],
])('selecting %j keeps what is ordered before', async (names, expected) => {
  const { root } = await load(`
    ordered:
      - { name: db, run: x }
      - { name: migrate, task: x }
      - { name: app, parallel: [{ name: web, run: x }, { name: worker, run: x, replicas: 2 }] }
      - { name: last, run: x }
  `);
  expect(
    allNodes(select(root, new Set(names)))
      .slice(1)
      .map(({ name }) => name)
      .join(' '),
  ).toBe(expected);
});

/** The selected members, with those that are dormant in brackets. */
async function selected(text, ...names) {
  const { root } = await loadManifestText(text);
  const members = allNodes(select(root, new Set(names))).slice(1);
  return members.map(({ name, autostart }) => (autostart ? name : `[${name}]`)).join(' ');
}

const SHOP = `
parallel:
  - name: data
    ordered: [{ name: volume, task: x }, { name: db, run: x }, { name: backup, run: x }]
  - { name: cache, run: x }
  - { name: migrate, task: x, needs: db }
  - name: app
    needs: cache
    parallel:
      - { name: web, run: x, needs: migrate }
      - { name: debug, run: x, autostart: false, needs: tracer }
  - { name: tracer, run: x }
  - name: tools
    autostart: false
    parallel: [{ name: seed, task: x, autostart: false }, { name: shell, run: x, needs: seed }]
`;

test.each([
  ['what it needs, and what is ordered before that', 'migrate', 'data volume db migrate'],
  ['what the groups around it need', 'web', 'data volume db cache migrate app web'],
  ['what only a dormant member needs, as dormant', 'app', 'data volume db cache migrate app web [debug] [tracer]'],
  ['itself enabled, if it was dormant', 'debug', 'cache app debug tracer'],
  ['the groups around it enabled, and leaves the rest to `needs`', 'shell', 'tools [seed] shell'],
])('a name selects %s', async (_, name, expected) => {
  expect(await selected(SHOP, name)).toBe(expected);
});

test('a place in an ordered group enables no dormant member, and what is before that still runs', async () => {
  const text = `
parallel:
  - { name: fixtures, task: x }
  - name: main
    ordered: [{ name: db, run: x }, { name: seed, task: x, autostart: false, needs: fixtures }, { name: web, run: x }]
`;
  expect(await selected(text, 'web')).toBe('[fixtures] main db [seed] web');
});

test('a member that is kept for a dormant one still starts after what is ordered before it', async () => {
  const text = `
parallel:
  - { name: data, ordered: [{ name: a, run: x }, { name: b, run: x }, { name: c, run: x }] }
  - { name: app, needs: a, parallel: [{ name: debug, run: x, autostart: false, needs: c }] }
`;
  expect(await selected(text, 'app')).toBe('data a b [c] app [debug]');
});

test('an unknown name selects nothing', async () => {
  expect(select((await loadManifestText(SHOP)).root, new Set(['none']))).toBeUndefined();
});
