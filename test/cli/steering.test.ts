import { describe, expect, test } from 'vitest';
import { member, until } from '../support/manifests.ts';
import { freePort, listening } from '../support/network.ts';
import { isAlive } from '../support/processes.ts';
import { JANN, project } from '../support/sandbox.ts';

const TREE = `
  lock: { key: shop, owner: me }
  ordered:
    - { name: migrate, task: "echo migrating; echo run >> migrations; test ! -e broken" }
    - { name: app, parallel: [${member('web', '', 'port: auto')}, ${member('worker')}] }
`;

async function running(manifest = TREE, files?) {
  const box = project(manifest, files);
  return { box, run: await box.start().ready() };
}

const failure = (code, message) => ({ code, stderr: expect.stringContaining(message) });

test('status shows the tree, as text and as JSON', async () => {
  const { box, run } = await running();
  const { stdout } = await box.jann('status');
  expect(stdout).toMatch(
    new RegExp(`^ready \\(jann's pid is ${run.pid}\\); lock shop: held here as me\nNAME +STATE +PID +PORT`),
  );
  expect(stdout).toMatch(
    /^migrate +finished +0\napp +ready .*\n├─ web +ready +\d+ +\d+ +[\d.]+m?s +0 +[\d.]+MiB +\d+ms\n└─ worker /m,
  );
  const { web, app } = await box.members();
  expect(web).toMatchObject({
    kind: 'run',
    parent: 'app',
    state: 'ready',
    pid: await box.pidIn('web.pid'),
    restarts: 0,
  });
  expect(app).toMatchObject({ kind: 'parallel', parent: null, pid: null });
});

test.each(['stop wbe', 'restart wbe', 'signal wbe HUP', 'scale wbe=1', 'logs wbe', 'wait wbe', 'close wbe'])(
  '`%s` gets a suggestion',
  async (line) =>
    expect(await (await running()).box.jann(line)).toMatchObject(failure(2, 'no member "wbe" (did you mean "web"?)')),
);

describe('stop and restart', () => {
  test('stop leaves the group running, and restart brings the member back and returns once it is ready', async () => {
    const { box, run } = await running();
    const pid = await box.pidIn('web.pid');
    expect([(await box.jann('stop web')).code, isAlive(pid)]).toEqual([0, false]);
    expect(await box.members()).toMatchObject({ web: { state: 'stopped' }, worker: { state: 'ready' } });
    expect((await box.jann('restart web worker')).code).toBe(0);
    expect(box.lines('log').slice(2)).toEqual([
      'web SIGTERM',
      'web exit',
      'web start',
      'worker SIGTERM',
      'worker exit',
      'worker start',
    ]);
    expect((await box.members()).web).toMatchObject({ state: 'ready', restarts: 1 });
    await box.jann('stop worker');
    expect((await run.stop()).code).toBe(0);
  });

  test('work on a group, whose members cannot be started without it', async () => {
    const { box } = await running();
    await box.jann('stop app');
    expect(await box.jann('restart web')).toMatchObject(failure(1, 'restart app'));
    await box.jann('restart app');
    expect(JSON.parse((await box.jann('status --json')).stdout).ready).toBe(true);
  });

  test("restart runs a finished task again, and that run's failure is the caller's alone", async () => {
    const { box, run } = await running();
    expect([(await box.jann('restart migrate')).code, box.lines('migrations').length]).toEqual([0, 2]);
    box.write('broken');
    expect(await box.jann('restart migrate')).toMatchObject(
      failure(1, 'migrate exited with code 1\njann:   migrating'),
    );
    expect((await run.stop()).code).toBe(0);
  });

  test('a task that is run again ends with the tree', async () => {
    const { box, run } = await running(
      `ordered: [{ name: t, task: "test ! -e again || { echo again; sleep 300; }" }, ${member('a')}]`,
    );
    box.write('again');
    const restarting = box.start(['restart', 't']);
    await run.sees('| again');
    expect((await run.stop()).stderr).toMatch(/t was stopped[\s\S]*a stopped/);
    expect([(await restarting.done).code, box.survivors()]).toEqual([143, []]);
  });

  test('a restart that fails is a failure like any other', async () => {
    const { box, run } = await running('run: test -e broken && exit 9; echo up; sleep 300\nready: { log: up }');
    box.write('broken');
    expect([(await box.jann('restart main')).code, (await run.done).code]).toEqual([9, 9]);
  });

  test('stop cancels a pending restart, and a member that has not started is refused', async () => {
    const box = project('ordered: [{ name: a, task: exit 1, restart: { delay: 1h } }, { name: b, run: sleep 300 }]');
    await box.start().sees('restarting');
    await box.jann('stop a');
    expect((await box.members()).a.state).toBe('stopped');
    expect(await box.jann('restart b')).toMatchObject(failure(1, 'b has not started yet'));
  });
});

test('what is ordered after a service waits while that is stopped, and so do the command and readiness', async () => {
  const box = project(
    `ordered: [${member('db')}, { name: migrate, task: "echo working; ${until('go')}" }, ${member('web')}]`,
  );
  const run = await box.start(['up', '--', 'true']).sees('working');
  await box.jann('stop db');
  box.write('go');
  await run.sees('web waits for db, which is stopped');
  await box.jann('restart db');
  expect([(await run.done).code, box.lines('log').slice(2, 5)]).toEqual([0, ['db exit', 'db start', 'web start']]);
});

test('a tree that is ending through a failure takes no more orders', async () => {
  const { box, run } = await running(
    `ordered: [${member('db')}, { name: pool, dynamic: {} }, ${member('b', '--hold')}, ${member('a')}]`,
  );
  await box.jann('signal a KILL');
  await run.sees('a was killed');
  for (const line of ['restart db', 'submit pool -- true'])
    expect(await box.jann(line)).toMatchObject(failure(1, 'on its way down'));
});

test('down that cuts short the command after -- is 143 for that run', async () => {
  const box = project('run: sleep 300');
  const run = await box.start(['up', '--', 'sh', '-c', 'echo working; sleep 300']).sees('working');
  expect([(await box.jann('down')).code, (await run.done).code]).toEqual([0, 143]);
});

test('signal reaches one member, or all of a group', async () => {
  const { box } = await running();
  await box.jann('signal web usr1');
  await box.jann('signal app SIGUSR2');
  await expect.poll(() => box.lines('log').slice(2).sort()).toEqual(['web SIGUSR1', 'web SIGUSR2', 'worker SIGUSR2']);
  expect(await box.jann('signal web HUPP')).toMatchObject(failure(2, 'did you mean "SIGHUP"'));
  expect(await box.jann('signal migrate HUP')).toMatchObject(failure(1, 'no process to signal'));
});

describe('scale', () => {
  const replicated = (port) =>
    `ordered: [{ name: w, run: "echo $JANN_REPLICA $PORT $COPY; exec sleep 300", env: { COPY: "\${PORT}" }, ready: { log: . }, port: ${port}, replicas: 1 }, ${member('plain')}]`;

  test('adds and removes replicas, down to none and up again', async () => {
    const { box, run } = await running(replicated('auto'));
    await box.jann('scale w=3');
    const three = await box.members();
    expect(run.stdout).toContain(`| 3 ${three['w.3'].port} ${three['w.3'].port}\n`);
    await box.jann('scale w=0');
    expect([Object.keys(await box.members()), isAlive(three['w.1'].pid)]).toEqual([['w', 'plain'], false]);
    await box.jann('scale w=2');
    await box.jann('restart w');
    process.kill((await box.members())['w.2'].pid, 'SIGKILL');
    expect((await run.done).code).toBe(137);
  });

  test('is not held up by a replica that never becomes ready', async () => {
    const { box, run } = await running('name: w\nrun: echo $JANN_REPLICA; sleep 300\nready: { log: ^1 }\nreplicas: 1');
    const scaling = box.start(['scale', 'w=3']);
    await run.sees('| 3');
    await box.jann('stop w.2');
    expect(await scaling.done).toMatchObject(failure(1, 'w.2 was stopped before it was ready'));
    expect([(await box.jann('scale w=1')).code, Object.keys(await box.members())]).toEqual([0, ['w', 'w.1']]);
  });

  test('refuses what cannot work, and harms nothing', async () => {
    const taken = await listening(undefined, '127.0.0.1', (await freePort()) && (await freePort()));
    const { box, run } = await running(replicated(taken - 1));
    expect(await box.jann('scale w=2')).toMatchObject(failure(1, `port ${taken} is not free`));
    expect(await box.jann('scale plain=2')).toMatchObject(failure(2, 'only a service with "replicas"'));
    expect(await box.jann('scale w=-1')).toMatchObject(failure(2, 'expected NAME=N'));
    expect((await run.stop()).code).toBe(0);
  });
});

test('logs gives the last lines of one member or all, and follows', async () => {
  const { box, run } = await running(`
    ordered:
      - { name: a, task: seq 200000 }
      - { name: b, run: "echo one >&2; ${until('go')}; echo two; sleep 300", ready: { log: one } }
  `);
  expect((await box.jann('logs -n 3')).stdout).toBe('a    | 199999\na    | 200000\nb    | one\n');
  expect((await box.jann('logs a -n 1 --raw')).stdout).toBe('200000\n');
  expect((await box.jann('logs a -n 999999 --raw')).stdout.length).toBeLessThan(400_000);
  const follower = await box.start(['logs', 'b', '-f']).sees('one');
  box.write('go');
  await follower.sees('two');
  await run.stop();
  expect(await follower.done).toMatchObject({ code: 0, stdout: 'b    | one\nb    | two\n' });
});

test('events replays the recent ones, and goes on to the end of the run', async () => {
  const { box, run } = await running();
  expect((await box.jann('events --no-follow')).stdout).toMatch(/"type":"tree-ready".*\n$/);
  const listener = await box.start(['events']).sees('tree-ready');
  await run.stop();
  const events = (await listener.done).stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const types = events.filter(({ name }) => name === 'web').map(({ type }) => type);
  expect([types, events.at(-1).type]).toEqual([
    ['starting', 'spawned', 'ready', 'stopping', 'exited', 'ended'],
    'tree-ended',
  ]);
});

describe('wait', () => {
  const manifest = `ordered: [${member('a')}, { name: b, task: "${until('go')}; echo why; exit $(cat go)" }]`;

  test('may come before the run, and returns when its member or the tree is ready', async () => {
    const box = project(manifest);
    const [forTree, forMember] = [box.start(['wait']), box.start(['wait', 'a'])];
    box.start();
    expect((await forMember.done).code).toBe(0);
    expect(await box.jann('wait --timeout 100ms')).toMatchObject(failure(124, 'not ready within 100ms: b is starting'));
    await box.shell('echo 0 > draft; mv draft go').done;
    expect((await forTree.done).code).toBe(0);
  });

  test('gives the code and the last lines of a failure', async () => {
    const box = project(manifest.replace('"a"]', '"a","--hold"]'), { go: '7' });
    await box.start().sees('b exited');
    expect(await box.jann('wait b')).toMatchObject(failure(7, 'b exited with code 7\njann:   why'));
  });
});

test('down returns once everything is gone, and again when there is nothing to do', async () => {
  const { box, run } = await running(`ordered: [${member('a')}, ${member('b', '--hold')}]`);
  const down = await box.start(['down']).sees('waiting for b to stop');
  box.write('b.release');
  expect([(await down.done).code, box.survivors(), (await run.done).code]).toEqual([0, [], 0]);
  expect(await box.jann('down')).toMatchObject(failure(0, 'jann.yaml is not running'));
  expect(await box.jann('status')).toMatchObject(failure(1, 'jann.yaml is not running'));
});

describe('--detach', () => {
  test("returns once ready, holds none of the caller's pipes, and keeps the output in a file", async () => {
    const box = project(TREE);
    const { code, stdout, stderr } = await box.shell('jann up --detach 3>&1 | cat').done;
    expect([code, (await box.members()).worker.state]).toEqual([0, 'ready']);
    expect((await box.jann(`down --instance ${stdout.trim()}`)).code).toBe(0);
    const log = /output is in (\S+)/.exec(stderr)[1].replace(box.dir, '.');
    expect([box.read(log), box.survivors()]).toEqual([
      expect.stringMatching(/migrate \| migrating[\s\S]*the run ended/),
      [],
    ]);
  });

  test.each([
    ['task: echo no such table; exit 3', 3, 'last lines of main:\njann:     no such table'],
    ['tsak: x', 2, 'unknown key "tsak"'],
  ])("of %j gives the failure's code and account", async (manifest, code, message) => {
    const box = project(manifest);
    expect(await box.jann('up -d --log-file out.log')).toMatchObject(failure(code, message));
    expect([box.read('out.log') === '', box.survivors()]).toEqual([false, []]);
  });

  test('that is interrupted before the tree is ready leaves nothing', async () => {
    const box = project('run: sleep 300\nready: { log: never }');
    const run = await box.start(['up', '-d']).sees('started');
    expect([(await run.stop('SIGINT')).code, box.survivors()]).toEqual([130, []]);
  });

  test('runs two copies side by side, and a member reaches its own', async () => {
    const box = project(`ordered: [${member('web', '', 'port: auto')}, { name: who, task: [${JANN}, status] }]`);
    expect(
      (await Promise.all(['one', 'two'].map((id) => box.jann(`up -d --instance ${id}`)))).map(({ code }) => code),
    ).toEqual([0, 0]);
    expect(await box.jann('up -d --instance one')).toMatchObject(failure(2, 'already running'));
    expect(await box.jann('status')).toMatchObject(failure(2, 'choose one with --instance: one, two'));
    const portOf = async (id) => JSON.parse((await box.jann(`status --json --instance ${id}`)).stdout).members[0].port;
    expect(await portOf('one')).not.toBe(await portOf('two'));
    await box.jann('down --instance one');
    expect((await box.jann('status')).code).toBe(0);
  });
});

test('several names are stopped dependants first, and restarted dependants last, however they are given', async () => {
  const { box } = await running(`ordered: [${member('db')}, ${member('web')}]`);
  await box.jann('stop db web');
  expect((await box.jann('restart web db')).code).toBe(0);
  expect(box.lines('log').slice(2)).toEqual([
    'web SIGTERM',
    'web exit',
    'db SIGTERM',
    'db exit',
    'db start',
    'web start',
  ]);
});

test('a member that follows its need is started once when both are named, and is waited for', async () => {
  const needs = 'needs: { db: { restart: true } }';
  const { box } = await running(`
    parallel:
      - { name: db, run: sleep 300 }
      - { name: web, run: "echo web >> starts; echo up; exec sleep 300", ready: { log: up }, ${needs} }
      - { name: seed, task: "echo seed >> starts; test ! -e broken", essential: false, ${needs} }
      - { name: many, run: "echo many >> starts; echo up; exec sleep 300", ready: { log: up }, replicas: 1, ${needs} }
  `);
  box.write('starts');
  expect((await box.jann('restart web seed many db web')).code).toBe(0);
  expect(box.lines('starts').sort()).toEqual(['many', 'seed', 'web']);
  box.write('broken');
  expect(await box.jann('restart db seed')).toMatchObject(failure(1, 'seed exited with code 1'));
});
