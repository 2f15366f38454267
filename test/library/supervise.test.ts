import { PassThrough } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import {
  background,
  invoke,
  loadManifest,
  lock,
  ManifestError,
  openStore,
  ordered,
  supervise,
} from '../../src/index.ts';
import { fakeRunner } from '../../src/testing/index.ts';
import { project, sandbox } from '../support/sandbox.ts';

const SERVE = "require('http').createServer((_, r) => r.end(process.env.WHO)).listen(process.env.PORT, '127.0.0.1')";
const WEB = `
  parallel:
    - name: web
      run: node serve.cjs
      port: auto
      ports: { admin: auto }
      ready: { tcp: '\${PORT}' }
`;

const load = (box, { env, ...options } = {}, file = 'jann.yaml') =>
  loadManifest(box.path(file), { ...options, env: { ...box.env, ...env } });

async function start(runner) {
  const running = await invoke(runner);
  const stop = () => {
    running.signal('SIGTERM');
    return running.wait();
  };
  onTestFinished(() => stop().catch(() => {}));
  return { running, stop };
}

const states = async (tree) =>
  Object.fromEntries((await tree.status()).members.map(({ name, state }) => [name, state]));
const ask = async (tree) => (await fetch(`http://127.0.0.1:${tree.port('web')}`)).text();

test('two trees of one manifest run at once on their own ports, and the end of one leaves the other', async () => {
  const box = project(WEB, { 'serve.cjs': SERVE });
  const manifest = await load(box, { env: { WHO: 'me' } });
  expect(manifest).toEqual({ path: box.path('jann.yaml'), members: ['web'], warnings: [] });
  const [a, b] = [supervise(manifest), supervise(manifest)];
  const [first, second] = await Promise.all([start(a), start(b)]);
  expect(new Set([a, b].flatMap((tree) => [tree.port('web'), tree.port('web', 'admin')])).size).toBe(4);
  await expect(background(a).wait()).rejects.toThrow('running already');
  await first.stop();
  expect({ a: await states(a), b: await states(b), answer: await ask(b) }).toEqual({
    a: { web: 'stopped' },
    b: { web: 'ready' },
    answer: 'me',
  });
  await second.stop();
  expect(box.survivors()).toEqual([]);
});

test('listeners hear each run, and one that throws is only a warning', async () => {
  const tree = supervise(await load(project('{ name: job, task: "echo é; echo two >&2" }')));
  const heard = [];
  for (const type of ['starting', 'output', 'ended', 'warning', 'tree-ended'])
    tree.on(type, (event) => heard.push(event));
  const unsubscribe = tree.on('spawned', () => Promise.reject(new Error('boom')));
  await background(tree).wait();
  expect(heard).toEqual(
    expect.arrayContaining([
      { type: 'output', time: expect.any(Number), name: 'job', stream: 'stdout', text: 'é', partial: false },
      expect.objectContaining({ type: 'output', stream: 'stderr', text: 'two' }),
      expect.objectContaining({ type: 'warning', message: 'cannot tell a listener of "spawned": boom' }),
      expect.objectContaining({ type: 'tree-ended', exitCode: 0 }),
    ]),
  );
  unsubscribe();
  heard.length = 0;
  await background(tree).wait();
  expect(heard.map(({ type }) => type)).toEqual(['starting', 'output', 'output', 'ended', 'tree-ended']);
});

test('a failure rejects with its exit code and last lines, and output goes to the streams and the log file', async () => {
  const box = project('{ name: job, task: "echo why; exit 7", logFile: job.log }');
  const [stdout, stderr] = [new PassThrough(), new PassThrough()];
  const tree = supervise(await load(box), { stdout, stderr });
  const failure = { name: 'TreeError', exitCode: 7, lastLines: ['why'] };
  const waited = expect(tree.wait()).rejects.toMatchObject(failure);
  await expect(background(tree).wait()).rejects.toMatchObject(failure);
  await waited;
  expect({ stdout: String(stdout.read()), log: box.read('job.log') }).toEqual({ stdout: 'job  | why\n', log: 'why\n' });
  expect(String(stderr.read())).toMatch(/^jann \| .*exited with code 7/m);
});

test('members can be stopped, restarted, signalled and scaled, under the lock around the tree', async () => {
  const box = project(`
    parallel:
      - name: worker
        run: trap 'echo usr1' USR1; echo token $JANN_LOCK_TOKEN; while :; do sleep 0.05; done
        replicas: 1
        port: auto
        ready: { log: token }
  `);
  const store = await openStore(`sqlite:${box.path('locks.db')}`);
  const tree = supervise(await load(box));
  const lines = [];
  tree.on('output', ({ stream, text }) => stream === 'stdout' && lines.push(text));
  await expect(tree.restart('worker')).rejects.toMatchObject({ name: 'RequestError', reason: 'conflict' });
  const { stop } = await start(lock(store, { key: 'k' }, tree));
  expect(tree.port('worker')).toBe(tree.port('worker.1'));
  await tree.stop('worker');
  expect(await states(tree)).toMatchObject({ 'worker.1': 'stopped' });
  await tree.restart('worker');
  await tree.scale('worker', 2);
  await tree.wait('worker.2');
  expect(lines).toEqual(Array(3).fill(expect.stringMatching(/^token \d+$/)));
  expect(() => tree.port('worker')).toThrow('choose one of');
  expect(await tree.signal('worker.2', 'SIGUSR1')).toEqual(['worker.2']);
  await expect.poll(() => lines.at(-1)).toBe('usr1');
  await expect(tree.stop('wroker')).rejects.toThrow('(did you mean "worker"?)');
  expect(() => tree.on('redy', () => {})).toThrow('(did you mean "ready"?)');
  await stop();
  await store.close();
  await expect(tree.restart('worker')).rejects.toThrow('the tree has ended');
});

test('jobs can be submitted, cancelled and waited for, and a closed group ends the run', async () => {
  const tree = supervise(await load(project('{ name: pool, dynamic: { max: 1 } }')));
  const { running } = await start(tree);
  const [first, second] = [new AbortController(), new AbortController()];
  const slow = await tree.submit('pool', ['sleep', '300'], { name: 'slow', signal: first.signal });
  const queued = tree.submit('pool', ['true'], { signal: second.signal });
  await expect.poll(() => states(tree)).toHaveProperty(['pool.1'], 'pending');
  second.abort();
  await expect(queued).rejects.toMatchObject({ name: 'AbortError' });
  await expect(tree.wait('slow', { signal: AbortSignal.timeout(1) })).rejects.toMatchObject({ name: 'TimeoutError' });
  first.abort();
  await expect(slow.wait()).rejects.toMatchObject({ name: 'TreeError' });
  await (await tree.submit('pool', ['true'])).wait();
  await expect((await tree.submit('pool', ['sh', '-c', 'exit 3'])).wait()).rejects.toMatchObject({ exitCode: 3 });
  await tree.close('pool');
  await expect(running.wait()).rejects.toThrow('had a failed job');
});

test('a run is of what was loaded, and a reload applies the file as it is now and keeps the ports', async () => {
  const box = project(WEB, { 'serve.cjs': SERVE });
  const tree = supervise(await load(box, { env: { WHO: 'old' } }));
  box.write('jann.yaml', 'runn: x');
  await start(tree);
  const port = tree.port('web');
  await expect(tree.reload()).rejects.toThrow(ManifestError);
  box.write('jann.yaml', `${WEB}      env: { WHO: new }\n`);
  const changes = [{ name: 'web', action: 'restart' }];
  expect({ changes: await tree.reload({ dryRun: true }), answer: await ask(tree) }).toEqual({ changes, answer: 'old' });
  expect({ changes: await tree.reload(), answer: await ask(tree) }).toEqual({ changes, answer: 'new' });
  expect(tree.port('web')).toBe(port);
});

test('a tree of tasks is a task of its group', async () => {
  const box = project('{ name: migrate, task: touch migrated }');
  const next = fakeRunner();
  background(
    ordered([
      { name: 'setup', runner: supervise(await load(box)) },
      { name: 'next', runner: next.runner },
    ]),
  );
  await expect.poll(() => next.runs).toBe(1);
  expect({ migrated: box.exists('migrated'), signals: next.signals }).toEqual({ migrated: true, signals: [] });
});

test('a signal that comes before the start leaves nothing started', async () => {
  const box = project('{ name: web, run: touch started }');
  const running = background(supervise(await load(box)));
  running.signal('SIGTERM');
  await running.wait();
  expect({ ready: await running.ready(), started: box.exists('started') }).toEqual({ ready: false, started: false });
});

test('a signal does not wait for a command of `envCommands`, and the warnings of a reload are events', async () => {
  const box = project(`
    run: sleep 300
    envCommands: { TOKEN: { run: 'test -e pid || { echo $$ > pid; exec sleep 300; }', timeout: 1h } }
  `);
  const tree = supervise(await load(box));
  const first = background(tree);
  await box.pidIn('pid');
  first.signal('SIGTERM');
  await first.wait();
  expect(box.survivors()).toEqual([]);

  const warnings = [];
  tree.on('warning', ({ message }) => warnings.push(message));
  await start(tree);
  box.write('jann.yaml', '{ run: sleep 300, envCommands: { TOKEN: { run: exit 1, optional: true } } }');
  await tree.reload();
  expect(warnings).toEqual([expect.stringContaining('the command for the variable TOKEN failed')]);
});

test('a run that is refused before it starts fails with exit code 2', async () => {
  const box = project('{ run: sleep 300, envCommands: { TOKEN: exit 4 } }');
  await expect(background(supervise(await load(box))).wait()).rejects.toMatchObject({
    name: 'TreeError',
    exitCode: 2,
    message: expect.stringMatching(/jann.yaml:1: the command for the variable TOKEN failed/),
  });
});

test('jann.override.yaml is merged unless `overrides` takes its place', async () => {
  const box = project('parallel: [{ name: a, run: x }]', { 'jann.override.yaml': 'parallel: [{ name: b, run: x }]' });
  expect((await load(box)).members).toEqual(['a', 'b']);
  box.write('more.yaml', 'parallel: [{ name: c, run: x }]');
  expect((await load(box, { overrides: [box.path('more.yaml')] })).members).toEqual(['a', 'c']);
});

test('loading names the place of each problem, and takes names and other formats', async () => {
  const box = sandbox({
    'bad.yaml': 'name: a\nrun: x\nprot: 1\n',
    'jann.yaml': 'parallel: [{ name: a, run: x }, { name: b, run: x }]',
    Procfile: 'web: echo $PORT\n',
  });
  await expect(load(box, {}, 'bad.yaml')).rejects.toThrow(`${box.path('bad.yaml')}:3: `);
  await expect(load(box, {}, 'none.yaml')).rejects.toThrow(ManifestError);
  await expect(load(box, { names: ['z'] })).rejects.toThrow('there is no member "z"');
  expect((await load(box, { names: ['b'] })).members).toEqual(['b']);
  const stdout = new PassThrough();
  await background(supervise(await load(box, { env: { PORT: 23_400 } }, 'Procfile'), { stdout })).wait();
  expect(String(stdout.read())).toBe('web.1 | 23400\n');
});
