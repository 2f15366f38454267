import { expect, test } from 'vitest';
import { loadManifestText } from '../../../src/manifest/load.ts';
import { allNodes } from '../../../src/manifest/manifest.ts';
import { keepNamespaces, namespacesOf } from '../../../src/manifest/order/namespaces.ts';
import { project } from '../../support/sandbox.ts';

const MANIFEST = `
parallel:
  - { name: db, run: db }
  - name: app
    namespace: app
    ordered:
      - { name: seed, task: seed, namespace: [data, tools] }
      - { name: web, run: web, replicas: 1, needs: db }
  - { name: jobs, namespace: tools, dynamic: {} }`;

test.each([
  [['default'], ['db']],
  [['app'], ['app', 'web', 'web.1']],
  [['tools'], ['app', 'seed', 'jobs']],
  [
    ['data', 'default'],
    ['db', 'app', 'seed'],
  ],
])('%j keeps %j, with no need for the rest', async (wanted, names) => {
  const nodes = allNodes(keepNamespaces((await loadManifestText(MANIFEST)).root, wanted)).slice(1);
  expect(nodes.map(({ name }) => name)).toEqual(names);
  expect(nodes.flatMap(({ needs }) => needs)).toEqual([]);
});

test('an unknown namespace is refused', async () => {
  expect(namespacesOf((await loadManifestText(MANIFEST)).root)).toEqual(['default', 'data', 'tools', 'app']);
  expect(await project(MANIFEST).jann('up -n app -n tool')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('there is no namespace "tool" (did you mean "tools"?)'),
  });
});
