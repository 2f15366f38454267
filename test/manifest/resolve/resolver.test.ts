import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { loadManifestText } from '../../../src/manifest/load.ts';
import { allNodes, commandOnly } from '../../../src/manifest/manifest.ts';
import { select } from '../../../src/manifest/order/select.ts';
import { ManifestError } from '../../../src/manifest/source/problem.ts';
import { load } from '../../support/load.ts';

const TEXT = `
env: { TOP: top }
lock: deploy
parallel:
  - name: web
    run: [serve, "\${URL}"]
    replicas: 1
    port: 3000
    env: { URL: "\${TOP}:\${PORT}/\${JANN_REPLICA}" }
    ready: { tcp: "\${PORT}" }
  - { name: pool, dynamic: {}, cwd: jobs, env: { INNER: pool }, essential: false }
`;

test('the plan is plain data, and copies of its nodes resolve as they do', async () => {
  const { root, resolver } = await loadManifestText(TEXT);
  const copy = structuredClone(select(root, new Set(['web'])));
  expect(resolver.command(allNodes(copy).at(-1))).toMatchObject({ line: ['serve', 'top:3000/1'], cwd: '/' });
  expect(resolver.scope({ ...copy, lock: undefined }).get('TOP')).toBe('top');
  expect(resolver.scope(copy.members[0]).get('TOP')).toBe('top');
});

test('a new replica has its own number, and the next port or the given one', async () => {
  const { root, resolver } = await loadManifestText(TEXT);
  const [set] = root.members;
  expect(resolver.replica(set, 1)).toEqual(set.members[0]);
  expect(resolver.replica(set, 3)).toMatchObject({ name: 'web.3', port: 3002 });
  expect(resolver.command(resolver.replica(set, 3, 4000))).toMatchObject({
    line: ['serve', 'top:4000/3'],
    ready: [{ tcp: '4000' }],
  });
});

test('a replica that cannot be made is a problem with its place', async () => {
  const { root, resolver } = await loadManifestText('run: x\nreplicas: 1\nstdin: true');
  expect(() => resolver.replica(root, 2)).toThrow(ManifestError);
  expect(() => resolver.replica(root, 2)).toThrow(
    expect.objectContaining({ problems: [expect.objectContaining({ line: 3, excerpt: 'stdin: true' })] }),
  );
});

test("a job has its pool's directory, variables and essential, and its arguments are not expanded", async () => {
  const { root, resolver } = await loadManifestText(TEXT);
  const job = resolver.job(root.members[1], 'web.9', ['echo', '${TOP}']);
  const { line, cwd, scope } = resolver.command(job);
  expect(job).toMatchObject({ kind: 'task', name: 'web.9', essential: false });
  expect({ line, cwd }).toEqual({ line: ['echo', '${TOP}'], cwd: '/jobs' });
  expect(scope.environment()).toMatchObject({ TOP: 'top', INNER: 'pool' });
});

test('env files are read again only when that is asked for', async () => {
  const { box, envOf } = await load('run: x\nenvFile: a.env', { files: { '.env': 'A=1', 'a.env': 'B=1' } });
  for (const file of ['.env', 'a.env']) writeFileSync(box.path(file), 'A=2\nB=2');
  expect(envOf('main')).toEqual({ A: '1', B: '1' });
});

test("a run of one command has the caller's variables", () => {
  const { root, resolver } = commandOnly({ A: 'a', UNSET: undefined });
  expect(resolver.scope({ ...root, lock: { key: 'k' } }).environment()).toEqual({ A: 'a' });
});
