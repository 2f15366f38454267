import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { loadManifest } from '../../../src/manifest/load.ts';
import { filesInMemory } from '../../../src/manifest/source/files.ts';
import { load } from '../../support/load.ts';

/** `start(name)` gives the variables of one more start of a member. */
async function loaded(text, files) {
  const { box, resolver, nodes } = await load(text, { files });
  const warnings = [];
  const warn = ({ line, message }) => warnings.push(`${line}: ${message}`);
  const start = (name = 'main') => resolver.command(nodes[name], warn).scope.environment();
  return { box, start, warnings };
}

test('each start has what the files hold then, also in the values that refer to them', async () => {
  const { box, start, warnings } = await loaded('run: x\nenvFile: a.env\nenv: { C: "${A}${B}" }', {
    '.env': 'A=1\nGONE=1',
    'a.env': 'B=1',
  });
  box.write('.env', 'A=2');
  box.write('a.env', 'B=2');
  expect({ env: start(), warnings }).toEqual({ env: { A: '2', B: '2', C: '22' }, warnings: [] });
});

test.each(['.env', 'a.env'])('%s may come and go if it is not required', async (name) => {
  const { box, start, warnings } = await loaded('run: x\nenvFile: { path: a.env, optional: true }', {});
  box.write(name, 'A=1');
  expect(start()).toEqual({ A: '1' });
  rmSync(box.path(name));
  expect({ env: start(), warnings }).toEqual({ env: {}, warnings: [] });
});

test.each([
  ['has a bad line', (box) => box.write('a.env', 'A=3\nB="hunter2'), '2: the quote'],
  ['refers to nothing', (box) => box.write('a.env', 'A=${NONE}'), 'NONE is not defined'],
  ['lacks what the manifest needs', (box) => box.write('a.env', 'B=3'), 'A is not defined'],
  ['is gone', (box) => rmSync(box.path('a.env')), 'no such file'],
  ['is a pipe', (box) => execFileSync('sh', ['-c', 'rm a.env; mkfifo a.env'], { cwd: box.dir }), 'a pipe'],
])('a file that now %s is reported once, and its last good values are kept', async (_, spoil, words) => {
  const { box, start, warnings } = await loaded('run: x\nenvFile: a.env\nenv: { C: "${A}" }', { 'a.env': 'A=1' });
  box.write('a.env', 'A=2');
  start();
  spoil(box);
  for (const env of [start(), start()]) expect(env).toEqual({ A: '2', C: '2' });
  expect(warnings).toEqual([expect.stringMatching(`${words}.*; the old values are kept$`)]);
  rmSync(box.path('a.env'), { force: true });
  box.write('a.env', 'A=4');
  expect(start()).toEqual({ A: '4', C: '4' });
});

test('a .env that gains a bad line gives its good lines, and the old values for the rest', async () => {
  const { box, start, warnings } = await loaded('run: x', { '.env': 'A=1\nB=1' });
  box.write('.env', 'A=2\nB="2');
  for (const env of [start(), start()]) expect(env).toEqual({ A: '2', B: '1' });
  expect(warnings).toEqual([expect.stringMatching(/^2: the quote .* the old values are kept/)]);
});

test('a change that one member cannot use still reaches the others', async () => {
  const { box, start } = await loaded('parallel: [{ name: a, run: a }, { name: b, run: [b, "${OLD}"] }]', {
    '.env': 'OLD=1',
  });
  box.write('.env', 'NEW=1');
  expect({ a: start('a'), b: start('b') }).toEqual({ a: { NEW: '1' }, b: { OLD: '1' } });
});

test('each replica is known by the variables that it last started with', async () => {
  const { box, resolver, root } = await load('run: x\nreplicas: 2', { files: { '.env': 'A=old' } });
  const start = (replica) => resolver.command(replica, () => {});
  root.members.forEach(start);
  box.write('.env', 'A=new');
  start(root.members[0]);
  expect(root.members.map((replica) => resolver.command(replica).scope.get('A'))).toEqual(['new', 'old']);
});

test('a file that has not changed is not read again', async () => {
  const memory = filesInMemory(
    new Map([
      ['/jann.yaml', 'run: x\nreplicas: 3'],
      ['/.env', 'A=1'],
    ]),
  );
  const reread = [];
  const files = { ...memory, readAtOnce: (path, name) => reread.push(path) && memory.readAtOnce(path, name) };
  const { root, resolver } = await loadManifest('/jann.yaml', { env: {}, files });
  const values = root.members.map((node) => resolver.command(node, () => {}).scope.get('A'));
  expect({ values, reread }).toEqual({ values: ['1', '1', '1'], reread: [] });
});
