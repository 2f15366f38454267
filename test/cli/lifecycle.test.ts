import { describe, expect, test } from 'vitest';
import { member, until } from '../support/manifests.ts';
import { portableLacks } from '../support/programs.ts';
import { project } from '../support/sandbox.ts';

const stateOf = (box, name) => async () => (await box.members())[name].state;

describe('while a service is down', () => {
  const migrate = `{ name: migrate, task: "touch migrating; ${until('go')}" }`;

  test.each([
    ['a crashed, watched service holds back what follows it', 'watch: db.conf', `${migrate}, ${member('web')}`],
    [
      'a service in backoff holds back the members of a nested group',
      'restart: { delay: 1h, maxDelay: 1h }',
      `{ name: app, ordered: [${migrate}, ${member('web')}] }`,
    ],
  ])('%s', async (_, keys, rest) => {
    const db = `{ name: db, run: "[ -e mended ] && exec sleep 300; ${until('migrating')}; exit 3", ${keys} }`;
    const box = project(`ordered: [${db}, ${rest}]`, { 'db.conf': '' });
    const run = await box.start().sees('db exited with code 3');
    box.write('go');
    await expect.poll(stateOf(box, 'migrate')).toBe('finished');
    expect((await box.members()).web).toMatchObject({ state: 'pending', waitingFor: 'db', startedAt: null });
    expect(run.stdout + run.stderr).not.toMatch(/^jann.* ready in /m);

    box.write('mended');
    await box.jann('restart db');
    await run.ready();
    expect(box.lines('log')).toEqual(['web start']);
  });

  test('restart, scale, the restart policy and a lock that is won all wait for it', async () => {
    const noting = (name) => `[ -e down ] && echo ${name} >> started`;
    const box = project(`
      ordered:
        - { name: db, run: sleep 300 }
        - name: app
          parallel:
            - { name: named, run: "${noting('named')}; exec sleep 300" }
            - { name: scaled, run: "${noting('scaled')}; exec sleep 300", replicas: 1 }
            - { name: flaky, run: "${noting('flaky')} && exec sleep 300; ${until('down')}; exit 1", restart: on-failure }
        - { name: standby, run: "${noting('standby')}; exec sleep 300", lock: { key: k, store: "sqlite:locks.db" } }
    `);
    await box.jann('lock claim k --owner rival --ttl 5m --store sqlite:locks.db');
    const run = await box.start().sees('waiting for the lock');
    await box.jann('stop db');
    box.write('down');
    const requests = [box.jann('restart named'), box.jann('scale scaled=2')];
    await box.jann('lock release k --owner rival --store sqlite:locks.db');
    for (const name of ['named', 'scaled.2', 'flaky', 'standby']) await run.sees(`${name} waits for db`);
    expect(box.lines('started')).toEqual([]);

    await box.jann('restart db');
    expect(await Promise.all(requests)).toMatchObject([{ code: 0 }, { code: 0 }]);
    await expect.poll(() => box.lines('started').sort()).toEqual(['flaky', 'named', 'scaled', 'standby']);
  });

  test('jann restart says what it waits for', async () => {
    const box = project(`ordered: [${member('db')}, ${member('web')}]`);
    await box.start().ready();
    await box.jann('stop db');
    const restart = await box.start(['restart', 'web']).sees('web waits for db, which is stopped');
    await box.jann('restart db');
    expect((await restart.done).code).toBe(0);
    expect(box.lines('log').slice(-2)).toEqual(['db start', 'web start']);
  });
});

describe('a tree that cannot become ready', () => {
  const failing = (keys = '') =>
    `parallel: [{ name: db, run: "echo disk full; exit 3", ready: { log: ^up }, ${keys} }, { name: web, run: sleep 300 }]`;
  const TOLERANT = `{ terminationSignal: none, ${failing()} }`;
  const WATCHED = failing('watch: db.conf');

  describe.each([
    ['terminationSignal: none', TOLERANT],
    ['watch', WATCHED],
  ])('in spite of %s', (_, manifest) => {
    test.each(['up -- touch ran', 'up --detach'])('fails `%s` with the cause', async (line) => {
      const box = project(manifest, { 'db.conf': '' });
      const { code, stderr } = await box.jann(line);
      expect(stderr).toMatch(/the run failed: db exited with code 3.*disk full/s);
      expect({ code, ran: box.exists('ran') }).toEqual({ code: 3, ran: false });
      await expect.poll(box.survivors).toEqual([]);
    });
  });

  test('fails `wait` with the cause, and runs on', async () => {
    const box = project(TOLERANT);
    await box.start().sees('the tree cannot become ready');
    expect(await box.jann('wait')).toMatchObject({ code: 3, stderr: expect.stringContaining('db exited with code 3') });
    expect((await box.members()).web.state).toBe('ready');
  });

  test('with --no-watch fails a plain run too', async () => {
    expect((await project(WATCHED, { 'db.conf': '' }).jann('up --no-watch')).code).toBe(3);
  });
});

describe('the exit code', () => {
  test('and the summary name what ended the run, not a failure that was tolerated', async () => {
    const box = project(`
      parallel:
        - name: tools
          terminationSignal: none
          parallel: [{ name: lint, run: exit 3 }, { name: docs, run: sleep 300 }]
        - { name: web, run: "${until('go')}; exit 7" }
    `);
    const run = await box.start().sees('lint exited with code 3');
    box.write('go');
    expect(await run.done).toMatchObject({ code: 7, stderr: expect.stringContaining('the run failed: web exited') });
  });

  test("is 1 when a service's exit 0 cuts a task short", async () => {
    const { code, stderr } = await project(`
      ordered:
        - { name: db, run: "${until('testing')}" }
        - { name: tests, task: "touch testing; exec sleep 300" }
    `).run();
    expect(stderr).toContain('db exited with code 0 before tests had finished');
    expect(code).toBe(1);
  });

  test('is 1 when output could not be written', async () => {
    const { code, stderr } = await project('task: echo result').shell('jann up --raw >/dev/full').done;
    expect(stderr).toMatch(/no space left/i);
    expect(code).toBe(1);
  });

  async function stoppingAfterCrash() {
    const box = project(`ordered: [${member('db', '--hold')}, { name: web, run: "${until('crash')}; exit 3" }]`);
    const run = await box.start().ready();
    box.write('crash');
    await expect.poll(() => box.lines('log')).toContain('db SIGTERM');
    return { box, run };
  }

  test('of a failure is kept after Ctrl-C', async () => {
    const { box, run } = await stoppingAfterCrash();
    run.signal('SIGINT');
    await expect.poll(() => box.lines('log')).toContain('db SIGINT');
    box.write('db.release');
    expect(await run.done).toMatchObject({ code: 3, stderr: expect.stringContaining('the run failed: web exited') });
  });

  test('of status is 1 while the run is failing', async () => {
    const { box } = await stoppingAfterCrash();
    const { code, stdout } = await box.jann('status --json');
    expect({ code, ...JSON.parse(stdout) }).toMatchObject({ code: 1, failure: 'web exited with code 3' });
    expect((await box.jann('status')).code).toBe(1);
  });
});

test('a finished task with a teardown that fails when it is restarted takes nothing down', async () => {
  const box = project(`ordered: [{ name: seed, task: test ! -e bad, stop: { run: "true" } }, ${member('web')}]`);
  const run = await box.start().ready();
  box.write('bad');
  expect((await box.jann('restart seed')).code).toBe(1);
  expect(await box.members()).toMatchObject({ seed: { state: 'failed' }, web: { state: 'ready' } });
  expect((await run.stop()).code).toBe(0);
});

test('restart: { limit: unlimited } outlasts the default budget of 10', async () => {
  const box = project(`
    task: echo try >> tries; test $(wc -l < tries) -eq 15
    restart: { limit: unlimited, delay: 1ms, maxDelay: 1ms }
  `);
  expect({ code: (await box.run()).code, tries: box.lines('tries').length }).toEqual({ code: 0, tries: 15 });
});

test("jann says once that only a task's leftover keeps the run alive", async () => {
  const box = project(`{ name: starter, task: "(${until('go')}) &" }`);
  const run = await box.start().sees('the run goes on only for what starter left in the background');
  box.write('go');
  const { code, stdout, stderr } = await run.done;
  expect({ code, notices: (stdout + stderr).match(/goes on only/g).length }).toEqual({ code: 0, notices: 1 });
});

test.skipIf(portableLacks('follow daemons'))(
  'a daemon is shown, signalled and restarted by the pid of the process that it forked',
  async () => {
    const box = project(`
    parallel:
      - { name: db, run: setsid -f node $FIXTURES/member.js db, daemon: true, ready: { log: ^up } }
  `);
    const run = await box.start().ready();
    const shownPid = async () => (await box.members()).db.pid;
    const first = await box.pidIn('db.pid');
    await expect.poll(shownPid).toBe(first);
    await box.jann('signal db USR1');
    await expect.poll(() => box.lines('log')).toEqual(['db start', 'db SIGUSR1']);

    expect((await box.jann('restart db')).code).toBe(0);
    expect(box.lines('log').slice(2)).toEqual(['db SIGTERM', 'db exit', 'db start']);
    await expect.poll(shownPid).toBe(await box.pidIn('db.pid'));
    expect({ code: (await run.stop()).code, survivors: box.survivors() }).toEqual({ code: 0, survivors: [] });
  },
);
