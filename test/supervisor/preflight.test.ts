import { expect, test } from 'vitest';
import { loadManifestText } from '../../src/manifest/load.ts';
import { Stores } from '../../src/supervisor/node/claims.ts';
import { preflight } from '../../src/supervisor/preflight.ts';
import { FakeHost } from '../support/fake-host.ts';

test.each([
  ['{ name: web, run: web, user: nobody }', undefined],
  ['{ name: web, run: web, user: ghost }', 'cannot start web: there is no user "ghost" in /etc/passwd'],
  ['{ lock: key, parallel: [{ name: web, run: web }] }', 'no certificate'],
  ['ordered: [{ name: add-user, task: useradd }, { name: web, run: web, user: ghost }]', undefined],
])('%s gives %s', async (text, problem) => {
  const failToOpen = () => Promise.reject(new Error('no certificate'));
  const stores = new Stores(() => {}, failToOpen);
  expect(await preflight((await loadManifestText(text)).root, stores, new FakeHost())).toBe(problem);
});
