import { linkSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { claim, locketServer, opened } from '../support/locks.ts';
import { isAlive, killQuietly } from '../support/processes.ts';
import { lacks, lacksNamespaces, portableLacks } from '../support/programs.ts';
import { JANN, project, sandbox } from '../support/sandbox.ts';

const failure = (code, message) => ({ code, stderr: expect.stringContaining(message) });
const holding = (box, flags, script = 'exec sleep 60') =>
  box.start([...`lock run k ${flags} -- sh -c`.split(' '), `echo held; ${script}`]).sees('held');

describe('a fencing token', () => {
  test('is that of the innermost lock, and is in status and lock get', async () => {
    const box = project(`
      lock: outer
      ordered:
        - { name: plain, task: echo plain $JANN_LOCK_TOKEN >> log, presence: here }
        - { name: inner, run: echo inner $JANN_LOCK_TOKEN >> log; echo up; exec sleep 60, lock: inner, ready: { log: up } }`);
    for (const key of ['outer', 'inner', 'inner']) await box.jann(`lock run ${key} -- true`);
    const script = 'echo command $JANN_LOCK_TOKEN >> log; echo started; exec sleep 60';
    await box.start(['up', '--', 'sh', '-c', script], { env: { JANN_LOCK_TOKEN: '99' } }).sees(/^started/m);
    expect(box.lines('log')).toEqual(['plain 2', 'inner 3', 'command 2']);
    expect((await box.jann('status')).stdout).toMatch(/^inner .*, token 3\nthe lock's fencing token is 2\n$/m);
    expect((await box.members()).inner.lock.token).toBe(3);
    expect(JSON.parse((await box.jann('lock get inner --json')).stdout).token).toBe(3);
  });

  test("in jann's own environment never passes for that of a member's lock", async () => {
    const env = { JANN_LOCK_TOKEN: '999' };
    for (const use of ["env: { FENCE: '${JANN_LOCK_TOKEN}' }, task: env", "task: [echo, '${JANN_LOCK_TOKEN:-0}']"])
      expect(await project(`{ lock: k, ordered: [{ name: w, ${use} }] }`).run(['up'], { env })).toMatchObject(
        failure(2, 'read it from its environment'),
      );
    const box = project('parallel: [{ name: w, run: sleep 60, lock: k }, { name: plain, run: sleep 60 }]');
    await box.start(['up'], { env }).ready();
    const tokenOf = async (name) =>
      (await box.run(['exec', name, '--', 'printenv', 'JANN_LOCK_TOKEN'], { env })).stdout;
    expect({ w: await tokenOf('w'), plain: await tokenOf('plain') }).toEqual({ w: '', plain: '999\n' });
  });

  test('comes from our locket server, and rises across its restart', async () => {
    const box = sandbox();
    for (const token of [1, 2]) {
      const { url, run } = await locketServer(box, { flags: ['--insecure'] });
      expect((await box.jann(`lock run k --store ${url} -- printenv JANN_LOCK_TOKEN`)).stdout).toBe(`${token}\n`);
      await run.stop('SIGKILL');
    }
  });
});

test('lock release refuses a running holder, and with --force keeps others out until it has stopped', async () => {
  const box = sandbox();
  const holder = await holding(
    box,
    '--owner me --ttl 8s',
    "trap '' TERM; while :; do echo me >> log; sleep 0.05; done",
  );
  expect(await box.jann('lock release k --owner me')).toMatchObject(failure(1, 'a running jann is renewing it'));
  expect(await box.jann('lock release k --owner me --force')).toMatchObject(failure(0, 'revoked "k"'));
  expect(await box.jann('lock release k --force --owner', '(revoked) me')).toMatchObject(failure(1, 'it was revoked'));
  await box.jann('lock run k -- sh -c', 'echo next >> log; sleep 0.2');
  expect(await holder.done).toMatchObject(failure(75, 'lost the lock'));
  expect(holder.stderr.match(/it was revoked/g)).toHaveLength(1);
  expect(box.lines('log').slice(-2)).toEqual(['me', 'next']);
});

test('a second run under one owner lets no other owner in when it ends', async () => {
  const box = sandbox();
  await holding(box, '--owner me --ttl 60s');
  expect(await box.jann('lock run k --owner me --wait 0 -- true')).toMatchObject({ code: 0 });
  expect(await box.jann('lock run k --owner other --wait 0 -- true')).toMatchObject(failure(75, 'me holds it'));
});

test("lock get and release escape a key's control characters", async () => {
  const box = sandbox();
  const key = 'a\x1b[2J';
  expect(await box.jann('lock get', key)).toMatchObject(failure(1, 'nobody holds "a\\x1b[2J"'));
  await box.jann('lock claim --ttl 10m --owner me', key);
  expect(await box.jann('lock release --owner you', key)).toMatchObject(failure(1, 'cannot release "a\\x1b[2J"'));
});

test('lock release warns if the store cannot tell whether the holder is running', async () => {
  const box = sandbox();
  const store = await opened(`sqlite:${box.path('l.db')}`);
  await store.claimOrRenew(claim('k', 'go'), 60, 'unknown');
  expect(await box.jann('lock release k --owner go --store sqlite:l.db')).toMatchObject(failure(0, 'cannot tell'));
});

describe.skipIf(lacks('prlimit') || portableLacks('adopt orphans'))('an orphan that has shed its mark', () => {
  const FILES = {
    'orphan.sh': "trap '' TERM; echo $$ > pid; exec sleep 300",
    'job.sh': '(prlimit --locks=unlimited setsid sh orphan.sh &); until [ -s pid ]; do sleep 0.01; done',
  };

  test.each([
    ['lock run', 'lock run k --owner me -- sh job.sh'],
    ['a root', 'up'],
  ])('is stopped before the lock of %s is released', async (_, line) => {
    const box = sandbox({ ...FILES, 'jann.yaml': '{ lock: { key: k, owner: me }, task: sh job.sh }' });
    const store = await opened(`sqlite:${box.path('l.db')}`);
    const run = box.start(line.split(' '), { env: { JANN_LOCK_STORE: store.description } });
    const orphan = await box.pidIn('pid');
    await expect.poll(() => store.fetch('k'), { interval: 20 }).toBeUndefined();
    expect(isAlive(orphan)).toBe(false);
    expect(await run.done).toMatchObject(failure(0, 'no member could be found for: sleep'));
  });

  test('goes with a lock that is lost, although jann runs on', async () => {
    const box = project('{ lock: { key: k, owner: me, ttl: 3s }, restart: always, run: "sh job.sh; exec sleep 300" }');
    for (const [name, text] of Object.entries(FILES)) box.write(name, text);
    const run = box.start();
    const orphan = await box.pidIn('pid');
    await box.jann('lock release k --owner me --force');
    await run.sees(/lost the lock[\s\S]*holding the lock/);
    expect(isAlive(orphan)).toBe(false);
  });
});

test('a holder that thaws after its lease starts no stop command or teardown', async () => {
  const box = project(`
    lock: { key: k, ttl: 3s }
    parallel:
      - { name: done, task: "true", stop: { run: touch undone } }
      - { name: worker, run: sleep 60, stop: { run: touch undone } }`);
  const first = await box.start().ready();
  first.signal('SIGSTOP');
  await holding(box, '--retry 100ms');
  expect({ code: (await first.stop('SIGCONT')).code, undone: box.exists('undone') }).toEqual({
    code: 75,
    undone: false,
  });
});

test('a holder that thaws after its lease does not wake what the guardian has only suspended so far', async () => {
  const box = sandbox();
  const script = "mkfifo fifo; trap '' TERM; trap ': > woken' CONT; echo $$ > pid; while :; do read -r _ < fifo; done";
  const holder = await holding(box, '--ttl 3s', script);
  const suspended = [holder.pid, ...box.guardians(), await box.pidIn('pid')];
  for (const pid of suspended) killQuietly(pid, 'SIGSTOP');
  await box.jann('lock run k -- true');
  holder.signal('SIGCONT');
  await expect.poll(() => isAlive(suspended.at(-1))).toBe(false);
  expect(box.exists('woken')).toBe(false);
});

describe('lock run --hold', () => {
  test('keeps everybody out after the job, until the claim is released', async () => {
    const box = sandbox();
    const job = (owner) => box.jann(`lock run k --owner ${owner} --wait 0 --hold 1h -- sh -c`, 'echo ran; exit 3');
    expect(await job('a')).toMatchObject({ code: 3, stdout: 'ran\n', stderr: '' });
    for (const owner of ['a', 'b'])
      expect(await job(owner)).toMatchObject({ ...failure(75, 'a holds it'), stdout: '' });
    expect(await box.jann('lock release k --owner a')).toMatchObject({ code: 0 });
    expect(await job('b')).toMatchObject({ code: 3 });
  });

  test('outlasts the TTL of a holder that is killed', async () => {
    const box = sandbox();
    await (await holding(box, '--ttl 2s --hold 1h')).stop('SIGKILL');
    expect(await box.jann('lock run k --wait 2500ms -- true')).toMatchObject({ code: 75 });
    const { owner } = JSON.parse((await box.jann('lock get k --json')).stdout);
    expect(await box.jann('lock release k --owner', owner)).toMatchObject({ code: 0, stderr: '' });
  });
});

describe('one setting names one store', () => {
  test("a relative JANN_LOCK_STORE starts at the manifest's real directory, for members too", async () => {
    const box = sandbox({
      'srv/app/.env': 'JANN_LOCK_STORE=sqlite:../locks.db',
      'srv/app/jann.yaml': `{ lock: { key: k, owner: me }, cwd: deep, task: '"${process.execPath}" "${JANN}" lock get k' }`,
      'srv/app/deep/.keep': '',
    });
    symlinkSync('srv/app', box.path('link'));
    expect(await box.jann('up -f link/jann.yaml')).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/k +lock +me/),
    });
    expect((await box.shell('find . -name locks.db').done).stdout).toBe('./srv/locks.db\n');
  });

  test('without a manifest, a relative JANN_LOCK_STORE is warned of', async () => {
    const box = sandbox();
    const result = await box.run(['lock', 'run', 'k', '--', 'true'], { env: { JANN_LOCK_STORE: 'sqlite:l.db' } });
    expect(result).toMatchObject(failure(0, `relative path, which is ${box.path('l.db')} here`));
  });

  test('a symbolic link is followed, and a hard link or a ~ is refused', async () => {
    const box = sandbox();
    await holding(box, '--store sqlite:a/l.db');
    const claimIn = (path) => box.jann(`lock claim k --store sqlite:${path}`);
    symlinkSync('a/l.db', box.path('soft.db'));
    expect(await claimIn('soft.db')).toMatchObject({ code: 75 });
    linkSync(box.path('a/l.db'), box.path('hard.db'));
    expect(await claimIn('hard.db')).toMatchObject(failure(1, 'another hard link'));
    expect(await claimIn('~/l.db')).toMatchObject(failure(2, 'is not expanded'));
  });

  test.skipIf(lacksNamespaces())('a file that is mounted by itself is refused, and its directory is not', async () => {
    const box = sandbox({ 'my file.db': '', 'volume/.keep': '' });
    await holding(box, '--store sqlite:a/l.db');
    const claimIn = (from, to, path) =>
      box.shell(`unshare -m sh -c 'mount --bind ${from} "${to}" && jann lock claim k --store "sqlite:${path}"'`).done;
    expect(await claimIn('a/l.db', 'my file.db', 'my file.db')).toMatchObject(failure(1, 'mount its directory'));
    expect(await claimIn('a', 'volume', 'volume/l.db')).toMatchObject({ code: 75 });
  });
});
