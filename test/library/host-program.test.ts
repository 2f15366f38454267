import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { ROOT, sandbox } from '../support/sandbox.ts';

/** A project that has the built library installed. */
function user(files) {
  const box = sandbox(files);
  mkdirSync(box.path('node_modules'));
  symlinkSync(ROOT, box.path('node_modules/jann'));
  return { box, node: (...args) => box.spawn(process.execPath, args) };
}

/** It needs each package that is bundled: for YAML, the schema, schedules, globs and spawning. */
const MANIFEST = `
  parallel:
    - { name: web, run: 'echo up; exec sleep 300', port: auto, ready: { log: up }, watch: ['*.txt'] }
    - { name: nightly, task: 'true', schedule: '0 3 1 1 *' }
`;
const PROGRAM = `
  import { invoke, loadManifest, supervise } from 'jann';
  const tree = supervise(await loadManifest('jann.yaml'));
  tree.on('warning', () => {});
  const running = await invoke(tree);
  await tree.restart('web');
  console.log((await tree.status()).members.map(({ state }) => state).join());
  running.signal('SIGTERM');
  await running.wait();
`;
const WORKED = { code: 0, stdout: 'ready,scheduled\n', stderr: '' };

test('a tree prints nothing, adds no handler, spares other children, and lets the program end', async () => {
  const { box, node } = user({
    'jann.yaml': MANIFEST,
    'main.mjs': `
      import { spawn } from 'node:child_process';
      import { once } from 'node:events';
      const handlers = new Set();
      process.on('newListener', (name) => handlers.add(name));
      let own;
      process.once('own', () => (own = spawn('sleep', ['300'])));
      ${PROGRAM.replace('await tree.restart', "process.emit('own'); await tree.restart")}
      own.kill('SIGUSR2');
      console.log((await once(own, 'exit'))[1], [...handlers].join());
    `,
  });
  expect(await node('main.mjs').done).toMatchObject({ ...WORKED, stdout: `${WORKED.stdout}SIGUSR2 own\n` });
  await expect.poll(box.survivors).toEqual([]);
});

test.each([
  ['with no banner', ''],
  [
    'with the usual banner',
    "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);",
  ],
])('it works bundled as ESM %s, with no node_modules', async (_, js) => {
  const source = user({ 'main.mjs': PROGRAM }).box;
  const box = sandbox({ 'jann.yaml': MANIFEST });
  const options = { bundle: true, platform: 'node', format: 'esm', banner: { js }, outfile: box.path('main.mjs') };
  expect((await build({ ...options, entryPoints: [source.path('main.mjs')] })).warnings).toEqual([]);
  expect(await box.spawn(process.execPath, ['main.mjs']).done).toMatchObject(WORKED);
});

test('it works in a worker thread', async () => {
  const { box, node } = user({ 'jann.yaml': MANIFEST, 'worker.mjs': PROGRAM });
  const run = () => node('-e', "new (require('worker_threads').Worker)('./worker.mjs')").done;
  expect(await run()).toMatchObject(WORKED);
  box.write('jann.yaml', MANIFEST.replace('port: auto', 'tty: true'));
  expect(await run()).toMatchObject(WORKED);
});

test('the members of a worker that is terminated are killed, while the program lives on', async () => {
  const { box, node } = user({
    'jann.yaml': '{ name: web, run: sleep 300 }',
    'worker.mjs': `
      import { parentPort } from 'node:worker_threads';
      import { invoke, loadManifest, supervise } from 'jann';
      await invoke(supervise(await loadManifest('jann.yaml')));
      parentPort.postMessage('up');
    `,
    'main.mjs': `
      import { Worker } from 'node:worker_threads';
      const worker = new Worker('./worker.mjs').on('message', () => worker.terminate().then(() => console.log('gone')));
      process.stdin.resume();
    `,
  });
  await node('main.mjs').sees('gone');
  await expect.poll(box.survivors).toEqual([expect.stringContaining('main.mjs')]);
});

test.each([
  ['under sigmon', 'background(sigmon(dynamic().runner));'],
  ['that is awaited', 'const p = background(dynamic().runner); process.on("SIGTERM", p.signal); waited = p.wait();'],
])('a tree that only waits, %s, keeps its program alive until it ends', async (_, start) => {
  const { node } = user({
    'main.mjs': `
      import { background, dynamic, sigmon } from 'jann';
      let waited;
      ${start}
      // This timer fires only if something else keeps the event loop alive.
      setTimeout(() => console.log('alive'), 20).unref();
      await waited;
    `,
  });
  expect(await (await node('main.mjs').sees('alive')).stop()).toMatchObject({ code: 0, stderr: '' });
});

test("importing the library loads no package, and none of the manifest's code", async () => {
  const options = { bundle: true, platform: 'node', format: 'esm', write: false, metafile: true, splitting: true };
  const { metafile } = await build({
    ...options,
    absWorkingDir: ROOT,
    entryPoints: ['dist/lib/index.js'],
    outdir: 'out',
  });
  const eager = new Set(['dist/lib/index.js']);
  for (const file of eager)
    for (const { path, kind, external } of metafile.inputs[file].imports)
      if (kind === 'import-statement' && !external) eager.add(path);
  const sources = [...eager].flatMap(
    (file) => readFileSync(join(ROOT, file), 'utf8').match(/^\/\/ \S+\.[cm]?[jt]s$/gm) ?? [],
  );
  expect(sources).toContain('// src/runner/runner.ts');
  expect(sources.filter((source) => /node_modules|manifest\/schema|supervisor\/node/.test(source))).toEqual([]);
  expect(Object.keys(metafile.inputs).filter((input) => !input.startsWith('dist/lib/'))).toEqual([]);
});
