import { describe, expect, test } from 'vitest';
import { turnsIn, WRITER } from '../support/locks.ts';
import { member, until } from '../support/manifests.ts';
import { freePort } from '../support/network.ts';
import { isAlive, killQuietly } from '../support/processes.ts';
import { copyOfJann, JANN, project, sandbox } from '../support/sandbox.ts';

const lockIn = (box) => (line) => box.run(['lock', ...line.split(' ')]);

describe('a node with a lock', () => {
  test('waits, names the holder once, and starts only after the holder is gone', async () => {
    const box = project(`lock: { key: shop, retry: 20ms, owner: "\${ME}" }\nordered: [${member('a', '--hold')}]`);
    const active = await box.start(['up'], { env: { ME: 'first' } }).ready();
    const standby = await box
      .start(['up'], { env: { ME: 'second' } })
      .sees('waiting for the lock "shop", which first holds');
    active.signal('SIGTERM');
    await active.sees('waiting for a to stop');
    box.write('a.release');
    await standby.ready();
    expect([(await active.done).code, box.lines('log')]).toEqual([0, ['a start', 'a SIGTERM', 'a exit', 'a start']]);
    expect(standby.stderr.match(/waiting for the lock/g)).toHaveLength(1);
  });

  test('is killed by the guardian when jann is frozen, and its neighbours are not', async () => {
    const box = project(
      `parallel: [${member('free')}, { name: w, lock: { key: k, ttl: 2s }, run: ${JSON.stringify(WRITER)} }]`,
    );
    const run = await box.start().ready();
    await expect.poll(() => turnsIn(box)).toHaveLength(1);
    // The guardian that was told of the lease is replaced first.
    const guardians = box.guardians();
    // jann may clear away the second, the lease's timer, as soon as it sees the first die.
    for (const pid of guardians) killQuietly(pid);
    await expect.poll(() => box.guardians().filter((pid) => !guardians.includes(pid))).toHaveLength(2);
    run.signal('SIGSTOP');
    const next = ['lock', 'run', 'k', '--retry', '10ms', '--', 'sh', '-c', 'echo next >> shared; sleep 0.1'];
    expect((await box.run(next)).code).toBe(0);
    expect([turnsIn(box).slice(1), isAlive(await box.pidIn('free.pid'))]).toEqual([['next'], true]);
    const { code, stderr } = await run.stop('SIGCONT');
    expect([code, stderr]).toEqual([75, expect.stringContaining('the run failed: w lost the lock "k"')]);
  });

  test('that is a task releases it when done, and the tree goes on', async () => {
    const box = project(`ordered: [{ name: migrate, task: "true", lock: k }, ${member('web')}]`);
    await box.start().sees(/released the lock[\s\S]*ready in/);
    expect((await lockIn(box)('get k')).code).toBe(1);
  });

  test('at the root holds it for the command after --, too', async () => {
    const { code, stdout } = await project('task: "true"\nlock: { key: k, value: v }').run([
      'up',
      '--',
      JANN,
      'lock',
      'get',
      'k',
      '--json',
    ]);
    expect([code, JSON.parse(stdout).value]).toEqual([0, 'v']);
  });

  test('exits 75 when `wait` is over, and 143 when a task is stopped while it waits', async () => {
    const box = project('task: touch ran\nlock: { key: k, wait: "${WAIT}" }');
    await lockIn(box)('claim k --ttl 1h');
    expect((await box.run(['up'], { env: { WAIT: '100ms' } })).code).toBe(75);
    expect((await (await box.start(['up'], { env: { WAIT: '1h' } }).sees('waiting')).stop()).code).toBe(143);
    expect(box.exists('ran')).toBe(false);
  });
});

test('a presence is listed while its node runs, and losing it stops nothing', async () => {
  const box = project(
    member('a', '', 'presence: { key: cell, owner: me, value: hello, ttl: 1s, store: "sqlite:p.db" }'),
  );
  const run = await box.start().ready();
  const lock = (line) => lockIn(box)(`${line} --store sqlite:p.db`);
  run.signal('SIGSTOP');
  await lock('claim cell --owner thief --ttl 1h --wait 1m');
  run.signal('SIGCONT');
  await run.sees('lost the presence "cell"');
  await lock('release cell --owner thief');
  await expect.poll(async () => (await lock('list --presence')).stdout).toMatch(/^cell +presence +me +hello$/m);
  expect([box.lines('log'), (await run.stop()).code]).toEqual([['a start'], 0]);
});

describe('jann lock', () => {
  test('claim, get, list and release', async () => {
    const lock = lockIn(sandbox());
    const owner = (await lock('claim b --value \x1b[2J --ttl 1h')).stdout.trim();
    expect(JSON.parse((await lock('claim a --owner me --ttl 1h --json')).stdout)).toEqual({
      key: 'a',
      owner: 'me',
      value: '',
      type: 'lock',
    });
    expect(await lock('claim a')).toMatchObject({ code: 75, stderr: 'jann: did not get the lock "a": me holds it\n' });
    expect((await lock('list')).stdout).toMatch(/^KEY +TYPE +OWNER +VALUE\na +lock +me\nb +lock +\S+ +\\x1b\[2J\n$/);
    expect([(await lock('list --presence --json')).stdout, (await lock('get a --presence')).code]).toEqual(['[]\n', 1]);
    expect(await lock('release b --owner me')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('another owner'),
    });
    expect((await lock(`release b --owner ${owner}`)).code).toBe(0);
    expect(await lock('get b --json')).toMatchObject({ code: 1, stdout: 'null\n' });
  });

  test('run is a quiet cron wrapper: one copy runs, and the others exit 75', async () => {
    const box = sandbox();
    const job = ['lock', 'run', 'nightly', '--wait', '0', '--', 'sh', '-c', `echo working; ${until('go')}; exit 3`];
    const first = await box.start(job).sees('working');
    expect(await box.run(job)).toMatchObject({
      code: 75,
      stdout: '',
      stderr: expect.stringMatching(/^jann: did not get the lock .*\n$/),
    });
    box.write('go');
    expect(await first.done).toMatchObject({ code: 3, stdout: 'working\n', stderr: '' });
    expect((await box.run(job)).code).toBe(3);
  });

  test.each(['postgres://u:hunter2@127.0.0.1:PORT/d', 'mysql://u:hunter2@127.0.0.1:PORT/d', 'locket://127.0.0.1:PORT'])(
    'an unreachable %s is not a busy lock',
    async (url) => {
      const { code, stderr } = await lockIn(sandbox())(
        `run k --wait 0 --store ${url.replace('PORT', await freePort())} -- true`,
      );
      expect([code, stderr]).toEqual([
        1,
        expect.stringMatching(/^jann: cannot reach \w+:\/\/127.0.0.1:\d+(\/d)?: connection refused\n$/),
      ]);
    },
  );

  test.each([
    ['run k', 'give the command to run after --'],
    [`run ${'k'.repeat(256)} -- true`, 'the key has 256 characters'],
    ['claim k --ttl 10ms', '--ttl must be at least 1s'],
    ['claim k --wait soon', 'expected a duration'],
    ['list --store redis://localhost', 'expected it to begin with sqlite:'],
    ['run k --store postgres://u:12/hunter2@localhost/d -- true', 'percent-encode'],
    ['list --store postgres://localhost/d?ssl=true', '"ssl" is not one of its parameters'],
    ['list --store locket://locks.invalid:1', 'plain text is for loopback only'],
    ['list --certs certs', 'an SQLite store takes no certificates'],
  ])('%s is bad input', async (line, message) => {
    const { code, stderr } = await lockIn(sandbox())(line);
    expect([code, stderr, stderr.includes('hunter2')]).toEqual([2, expect.stringContaining(message), false]);
  });
});

test('a run with no lock needs none of the lock packages, and one with a lock names the one it lacks', async () => {
  const box = project('task: "true"', { 'locked.yaml': 'task: "true"\nlock: k' });
  const jann = (...args) => box.spawn('node', [box.path('jann/bin/jann.js'), ...args]).done;
  copyOfJann(box);
  expect((await jann('up')).code).toBe(0);
  expect(await jann('up', '-f', 'locked.yaml')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('optional package libsql'),
  });
  expect(await jann('certs', 'init')).toMatchObject({ code: 2, stderr: expect.stringContaining('optional package') });
});
