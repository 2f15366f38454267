import { expect, test } from 'vitest';
import { load } from '../../support/load.ts';

const need = (name, until = 'ready', restart = false) => ({ name, until, restart });

test.each([
  ['db', [need('db')]],
  ['"${STORE}"', [need('db')]],
  ['[db, build, db]', [need('db'), need('build')]],
  ['{ db: started, build: { restart: true } }', [need('db', 'started'), need('build', 'ready', true)]],
  ['{ build: { until: ended, restart: true } }', [need('build', 'ended', true)]],
])('needs: %s', async (needs, expected) => {
  const text = `parallel: [{ name: db, run: x }, { name: build, task: x }, { name: web, run: x, needs: ${needs} }]`;
  expect((await load(text, { env: { STORE: 'db' } })).nodes.web.needs).toEqual(expected);
});
