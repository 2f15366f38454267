import { expect, test } from 'vitest';
import { loadProcfile } from '../../src/manifest/formats/load-procfile.ts';
import { loadManifestText, loadSpec } from '../../src/manifest/load.ts';
import { filesInMemory } from '../../src/manifest/source/files.ts';
import { placeAt } from '../../src/manifest/source/written.ts';

const YAML = `x-base: &base { run: serve, restart: { limit: unlimited } }
parallel:
  - { <<: *base, name: web, port: auto, ready: { log: up }, env: { A: a, B: "\${A}" } }
  - { name: job, task: work }
`;
const PROCFILE = 'release: migrate\nweb: serve $PORT\n';

const options = { env: {}, findPorts: async () => 40_000, files: filesInMemory(new Map([['/Procfile', PROCFILE]])) };
const loadedProcfile = () => loadProcfile('/Procfile', {}, options, []);
const specOf = async (text) => (await loadManifestText(text)).spec;

test.each([
  ['YAML', () => loadManifestText(YAML)],
  ['a Procfile', loadedProcfile],
])('the spec of %s survives JSON, and gives the same plan again', async (_, load) => {
  const { spec, path, root } = await load();
  const copy = JSON.parse(JSON.stringify(spec));
  expect(copy).toStrictEqual(spec);
  expect((await loadSpec(copy, path, options)).root).toEqual(root);
});

test('each value has its place, also one that was merged or came from a Procfile', async () => {
  const { root } = await specOf(YAML);
  expect(placeAt(root, ['parallel', 1, 'task'])).toMatchObject({ file: '/jann.yaml', offset: YAML.indexOf('work') });
  expect(placeAt(root, ['parallel', 0, 'run']).offset).toBe(YAML.indexOf('serve'));
  expect(placeAt((await loadedProcfile()).spec.root, ['ordered', 1, 'parallel', 0, 'run'])).toEqual({
    file: '/Procfile',
    offset: PROCFILE.indexOf('web'),
  });
});

test('layout, comments, anchors and the order of keys make no difference', async () => {
  const plain = `# The same.
parallel:
  - name: web
    env: { A: a, B: '\${A}' }
    ready: { log: up }
    port: auto
    restart:
      limit: unlimited
    run: "serve"
  - { task: work, name: job }
`;
  expect((await specOf(plain)).root.value).toEqual((await specOf(YAML)).root.value);
});
