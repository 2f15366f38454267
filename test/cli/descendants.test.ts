import { describe, expect, test } from 'vitest';
import { member, until } from '../support/manifests.ts';
import { childrenOf, isAlive, residentMiB, stateOf } from '../support/processes.ts';
import { lacks, portableLacks, SERVER_PATH } from '../support/programs.ts';
import { copyOfJann, JANN, project, sandbox } from '../support/sandbox.ts';

const sleeper = (name) => `sh -c 'echo $$ > ${name}.pid; exec sleep 300'`;
const FAMILY = `run: ${sleeper('child')} & setsid ${sleeper('session')} & (setsid ${sleeper('orphan')} &); wait`;
const familyOf = (box) => Promise.all(['child.pid', 'session.pid', 'orphan.pid'].map(box.pidIn));

describe.each([
  ['with koffi', () => JANN],
  ['without koffi', (box) => copyOfJann(box, [])],
])('a child, a setsid child and a double fork, %s,', (_, install) => {
  async function start() {
    const box = project(FAMILY);
    const run = box.spawn('node', [install(box), 'up']);
    return { box, run, pids: await familyOf(box) };
  }

  test('are gone when jann exits on SIGTERM', async () => {
    const { box, run, pids } = await start();
    expect((await run.stop()).code).toBe(0);
    expect([pids.filter(isAlive), box.survivors()]).toEqual([[], []]);
  });

  test("are killed by the guardian when jann's whole group is", async () => {
    const { box, run } = await start();
    process.kill(-run.pid, 'SIGKILL');
    await expect.poll(box.survivors).toEqual([]);
  });
});

test.skipIf(portableLacks('read a mark from an emptied environment'))(
  "an escaped descendant is stopped in its member's turn, even with no environment and no output",
  async () => {
    const box = project(`
    ordered:
      - ${member('a')}
      - name: b
        task: env -i setsid -f ${process.execPath} "$FIXTURES/member.js" b >/dev/null 2>&1; ${until('b.pid')}
      - ${member('c')}
  `);
    await (await box.start().ready()).stop();
    expect(box.lines('log').slice(3)).toEqual(['c', 'b', 'a'].flatMap((name) => [`${name} SIGTERM`, `${name} exit`]));
  },
);

test.skipIf(lacks('redis-server') || portableLacks('read a mark from an overwritten environment'))(
  'a server that daemonizes and overwrites its environment is found',
  async () => {
    const box = project(`
    ordered:
      - { name: redis, task: redis-server --port 0 --unixsocket r.sock --daemonize yes --pidfile redis.pid }
      - { name: user, run: sleep 300 }
  `);
    const run = await box.start(['up'], { env: { PATH: SERVER_PATH } }).ready();
    const pid = await box.pidIn('redis.pid');
    expect((await run.stop()).stderr).toContain('redis stopped');
    expect(isAlive(pid)).toBe(false);
  },
);

test('descendants are gone before their member restarts', async () => {
  const box = project(`
    restart: on-failure
    run: |
      for pid in $(cat child.pid session.pid); do grep -s '^State:.[^Z]' /proc/$pid/status >> overlaps; done
      ${sleeper('child')} & setsid ${sleeper('session')} & echo $$ > main.pid; wait
  `);
  const run = box.start();
  await Promise.all(['child.pid', 'session.pid'].map(box.pidIn));
  const first = await box.pidIn('main.pid');
  process.kill(first, 'SIGKILL');
  await expect.poll(() => box.pidIn('main.pid')).not.toBe(first);
  expect([box.read('overlaps'), (await run.stop()).code]).toEqual(['', 0]);
});

test.skipIf(lacks('prlimit') || portableLacks('adopt orphans'))(
  'one that sheds every trace of its member is stopped at the end of the run',
  async () => {
    const box = project(`task: prlimit --locks=unlimited setsid -f ${sleeper('stray')}; ${until('stray.pid')}`);
    expect((await box.run()).stderr).toContain('stopped processes that no member could be found for');
    expect(box.survivors()).toEqual([]);
  },
);

test("strangers are left alone: another jann's members, and a child that jann had before it began", async () => {
  const [ours, theirs] = [project(FAMILY), project(FAMILY)];
  const other = theirs.start();
  const run = ours.shell(`${sleeper('elder')} >/dev/null 2>&1 & exec jann up`);
  const strangers = [await ours.pidIn('elder.pid'), ...(await familyOf(theirs))];
  await familyOf(ours);
  await run.stop();
  expect(strangers.filter(isAlive)).toEqual(strangers);
  await other.stop();
});

test.skipIf(portableLacks('adopt orphans'))('orphans come to jann, and are reaped', async () => {
  const box = project(FAMILY);
  const run = box.start();
  const orphan = await box.pidIn('orphan.pid');
  await expect.poll(() => childrenOf(run.pid)).toContain(orphan);
  process.kill(orphan, 'SIGKILL');
  await expect.poll(() => stateOf(orphan)).toBeUndefined();
  expect((await run.stop()).code).toBe(0);
});

describe('the guardian', () => {
  test('is one small process for the whole run', async () => {
    const box = project('run: sleep 300\nreplicas: 20');
    await box.start().ready();
    expect(box.guardians().map((pid) => residentMiB(pid) <= 3)).toEqual([true]);
  });

  test('is replaced when it dies, and the new one knows the members', async () => {
    const box = project('run: [prlimit, --locks=unlimited, node, "${FIXTURES}/member.js", a]');
    const run = await box.start().sees('| up');
    const [first] = box.guardians();
    process.kill(first, 'SIGKILL');
    await expect.poll(() => box.guardians().filter((pid) => pid !== first)).toHaveLength(1);
    // jann passes this on only after the turn in which it briefed the new guardian.
    run.signal('SIGUSR1');
    await expect.poll(() => box.lines('log')).toContain('a SIGUSR1');
    run.signal('SIGKILL');
    await expect.poll(box.survivors).toEqual([]);
  });

  test("does not keep jann's output open", async () => {
    const box = project('run: sleep 300');
    const run = await box.start().ready();
    const [guardian] = box.guardians();
    process.kill(guardian, 'SIGSTOP');
    expect((await run.stop('SIGKILL')).signal).toBe('SIGKILL');
    expect(isAlive(guardian)).toBe(true);
  });

  test('covers the members of a jann inside a jann', async () => {
    const box = project(`run: [node, ${JANN}, up, -f, inner.yaml]`, { 'inner.yaml': FAMILY });
    const run = box.start();
    await familyOf(box);
    run.signal('SIGKILL');
    await expect.poll(box.survivors).toEqual([]);
  });
});

test('an internal error stops the tree in order, and is reported', async () => {
  const box = project(`ordered: [${member('a')}, ${member('b')}]`);
  box.write('bug.mjs', "process.on('SIGURG', () => Promise.reject(new Error('planted bug')));");
  const run = await box.spawn('node', ['--import', './bug.mjs', JANN, 'up']).ready();
  const { code, stderr } = await run.stop('SIGURG');
  expect(stderr).toMatch(/bug\.mjs[\s\S]*the run failed: jann had an internal error: planted bug/);
  expect([code, box.lines('log').slice(2)]).toEqual([1, ['b SIGTERM', 'b exit', 'a SIGTERM', 'a exit']]);
});

test('without koffi, jann says once what it cannot do', async () => {
  const box = sandbox({ 'jann.yaml': 'task: "true"\nreplicas: 3' });
  const { stderr } = await box.spawn('node', [copyOfJann(box, []), 'up']).done;
  expect(stderr.match(/koffi is missing/g)).toHaveLength(1);
});
