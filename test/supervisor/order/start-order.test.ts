import { describe, expect, test } from 'vitest';
import { up } from '../harness.ts';

test('a member of ordered waits for every member before it, at any depth', async () => {
  const tree = await up(`
    ordered:
      - { name: db, run: db, restart: { delay: 5s } }
      - { name: app, ordered: [{ name: migrate, task: migrate }, { name: web, run: web }] }`);
  await tree.exit('db', 1);
  await tree.exit('migrate');
  expect(tree.running).toEqual([]);
  expect(tree.eventsOf('blocked')).toMatchObject([{ name: 'web', waitsFor: 'db' }]);
  await tree.pass(7000);
  expect(tree.running).toEqual(['db', 'web']);
});

test('needs reaches across branches, and holds for all below a group', async () => {
  const tree = await up(`
    parallel:
      - { name: front, needs: [db, migrate], parallel: [{ name: web, run: web, replicas: 2 }] }
      - { name: back, parallel: [{ name: db, run: db, ready: { log: up } }, { name: migrate, task: migrate }] }`);
  await tree.exit('migrate');
  expect(tree.running).toEqual(['db']);
  await tree.print('db', 'up');
  expect(tree.running).toEqual(['db', 'web.1', 'web.2']);
});

test('needs is not transitive', async () => {
  const tree = await up(`
    parallel: [{ name: db, run: db }, { name: api, run: api, needs: db }, { name: web, run: web, needs: api }]`);
  await tree.ask('stop', 'db');
  expect(await tree.ask('restart', 'web')).toMatchObject({ answer: { exitCode: 0 } });
});

describe.each([
  ['needs', 'parallel', 'needs: db,'],
  ['ordered', 'ordered', ''],
])('while the db that %s puts first is stopped', (_, kind, needs) => {
  test.each([
    ['policy', 'run: x, restart: always', (tree) => tree.exit('x', 1), 'x'],
    ['name', 'run: x', (tree) => tree.ask('restart', 'x'), 'x'],
    ['watch', 'run: x, watch: src', (tree) => tree.change('src/a'), 'x'],
    ['scale', 'run: x, replicas: 1', (tree) => tree.ask('scale', 'x', 2), 'x.2'],
    ['submit', 'dynamic: {}', (tree) => tree.submit('x', 'job'), 'job'],
  ])('a start by %s waits, and says so', async (reason, keys, act, name) => {
    const tree = await up(`${kind}: [{ name: db, run: db }, { name: app, ${needs} parallel: [{ name: x, ${keys} }] }]`);
    await tree.ask('stop', 'db');
    await act(tree);
    await tree.pass(1000);
    expect(tree.running).not.toContain(name);
    expect(tree.eventsOf('blocked')).toMatchObject([{ name, waitsFor: 'db', state: 'stopped' }]);
    await tree.ask('restart', 'db');
    expect(tree.running).toContain(name);
    expect(tree.eventsOf('starting').at(-1)).toMatchObject({ name, reason });
  });
});

describe('until', () => {
  const needing = (until, keys, options?) =>
    up(`parallel: [{ name: a, essential: false, ${keys} }, { name: b, run: b, needs: { a: ${until} } }]`, options);

  test.each([
    ['ended', 3],
    ['succeeded', 0],
  ])('%s: the end that is waited for is not reported as a hold-up', async (until, code) => {
    const tree = await needing(until, 'run: a');
    await tree.exit('a', code);
    expect({ running: tree.running, blocked: tree.eventsOf('blocked') }).toEqual({ running: ['b'], blocked: [] });
  });

  test('ended: a wait for a service that always restarts is reported', async () => {
    const tree = await needing('ended', 'run: a, restart: always');
    expect(tree.eventsOf('blocked')).toMatchObject([{ name: 'b', waitsFor: 'a', untilItEnds: true }]);
  });

  test('ready: a watched task that has just failed is reported as failed', async () => {
    const tree = await needing('ready', 'task: a, watch: src');
    await tree.exit('a', 3);
    expect(tree.eventsOf('blocked')).toMatchObject([{ name: 'b', waitsFor: 'a', state: 'failed' }]);
  });

  test('started: does not wait for probes, or for a task to finish', async () => {
    expect((await needing('started', 'run: a, ready: { log: up }')).running).toEqual(['a', 'b']);
  });

  test('started: waits for the process, not just for its turn', async () => {
    const tree = await needing('started', 'task: a, lock: key', { taken: ['key'] });
    expect(tree.running).toEqual([]);
    await tree.free('key');
    expect(tree.running).toEqual(['a', 'b']);
  });

  test.each([
    ['has ended for good', 'never', ['b']],
    ['is in backoff', '{ delay: 5s }', []],
  ])('started: when it %s (restart: %s), a restart by name leaves %j running', async (_, restart, running) => {
    const tree = await needing('started', `run: a, restart: ${restart}`);
    await tree.exit('a', 3);
    await tree.ask('restart', 'b');
    expect(tree.running).toEqual(running);
  });

  test.each([
    ['has finished', 'task: a', (tree) => tree.exit('a', 0)],
    ['has failed', 'task: a', (tree) => tree.exit('a', 3)],
    ['waits for a change', 'run: a, watch: src', (tree) => tree.exit('a', 3)],
    ['is stopped by name', 'run: a', (tree) => tree.ask('stop', 'a')],
  ])('ended: holds once it %s', async (_, keys, end) => {
    const tree = await needing('ended', keys);
    expect(tree.running).toEqual(['a']);
    await end(tree);
    expect(tree.running).toEqual(['b']);
  });

  test('ended: does not hold during a backoff', async () => {
    const tree = await needing('ended', 'task: a, restart: { delay: 5s }');
    await tree.exit('a', 3);
    expect(tree.running).toEqual([]);
  });

  test('ended: holds for a member that was skipped', async () => {
    const tree = await up(`
      parallel:
        - { name: extras, essential: false, ordered: [{ name: a, task: a }, { name: b, task: b }] }
        - { name: report, run: report, needs: { b: ended } }`);
    await tree.exit('a', 3);
    expect(tree.running).toEqual(['report']);
  });

  test('ready: a task that is running again does not meet it', async () => {
    const tree = await needing('ready', 'task: a');
    await tree.exit('a');
    await tree.ask('restart', 'a');
    await tree.ask('restart', 'b');
    expect(tree.running).toEqual(['a']);
  });

  test('ready: a group leaves aside dormant members, and non-essential ones that have ended', async () => {
    const tree = await up(`
      ordered:
        - name: back
          parallel:
            - { name: db, run: db }
            - { name: debug, run: debug, autostart: false }
            - { name: warm, task: warm, essential: false }
        - { name: web, run: web }`);
    expect(tree.running).toEqual(['db', 'warm']);
    await tree.exit('warm', 3);
    expect(tree.running).toEqual(['db', 'web']);
  });
});

describe('a need that has failed', () => {
  const failing = async (dbKeys, webKeys, rootKeys = '') => {
    const tree = await up(`
      ${rootKeys}
      parallel:
        - { name: db, run: db, ready: { log: up }, essential: false, ${dbKeys} }
        - { name: web, run: web, needs: db, ${webKeys} }
        - { name: other, run: other }`);
    await tree.print('db', 'disk full');
    await tree.exit('db', 3);
    return tree;
  };

  test.each([
    ['restart: always', (tree) => tree.pass(1000)],
    ['watch: src', (tree) => tree.change('src/a')],
  ])('is waited for while it can come back by %s', async (keys, bringBack) => {
    const tree = await failing(keys, '');
    expect(await tree.member('web')).toMatchObject({ state: 'pending', waitingFor: 'db' });
    await bringBack(tree);
    await tree.print('db', 'up');
    expect(tree.running).toEqual(['db', 'other', 'web']);
  });

  test('is waited for while a group around it is about to restart', async () => {
    const tree = await up(`
      parallel:
        - { name: back, restart: on-failure, parallel: [{ name: migrate, task: migrate }] }
        - { name: web, run: web, needs: migrate }`);
    await tree.exit('migrate', 3);
    await tree.pass(1000);
    await tree.exit('migrate');
    expect(tree.running).toEqual(['web']);
  });

  test('for good has its dependant skipped, with the reason', async () => {
    const tree = await failing('', 'essential: false');
    expect(await tree.states()).toEqual({ db: 'failed', web: 'skipped', other: 'ready' });
    expect(tree.eventsOf('member-skipped')).toMatchObject([
      { name: 'web', reason: expect.stringContaining('it needs db, which exited with code 3') },
    ]);
    expect(tree.ready).toBe(true);
  });

  test.each(['SIGTERM', 'none'])('fails the run if the dependant is essential (terminationSignal: %s)', async (how) => {
    const tree = await failing('', '', `terminationSignal: ${how}`);
    expect(await tree.end()).toMatchObject({
      exitCode: 3,
      reason: expect.stringMatching(/^web was skipped: it needs db/),
      culprit: { name: 'db', lastLines: ['disk full'] },
      neverStarted: ['web'],
    });
  });

  test('is named as the cause all down a chain of skips', async () => {
    const tree = await up(`
      parallel:
        - { name: a, task: a, essential: false }
        - { name: b, task: b, essential: false, needs: a }
        - { name: c, task: c, needs: b }`);
    await tree.exit('a', 3);
    expect((await tree.end()).reason).toBe('c was skipped: it needs b, and a exited with code 3');
  });
});

test('an `until` for an earlier member replaces what `ordered` asks of it', async () => {
  const tree = await up(
    'ordered: [{ name: lint, task: lint, essential: false }, { name: w, run: w, needs: { lint: ended } }]',
  );
  tree.process('lint').exit(3);
  await tree.pass();
  expect(tree.running).toEqual(['w']);
});

test('a group is not restarted for a need outside it that has failed for good', async () => {
  const tree = await up(`parallel:
    - { name: seed, task: seed, essential: false }
    - { name: g, restart: { limit: unlimited }, parallel: [{ name: x, run: x, needs: seed }] }`);
  tree.process('seed').exit(3);
  await tree.pass();
  expect(tree.summary).toMatchObject({ exitCode: 3, reason: 'x was skipped: it needs seed, which exited with code 3' });
});

test('a detached run fails at once if an essential member waits for an essential service to end', async () => {
  const tree = await up('parallel: [{ name: db, run: db }, { name: t, task: t, needs: { db: ended } }]', {
    detached: true,
  });
  expect(tree.summary).toMatchObject({
    exitCode: 1,
    reason: 't waits for db to end, and the tree is not ready without db',
  });
});

test('a standby that is not essential does not keep the tree from being ready', async () => {
  const tree = await up('parallel: [{ name: w, run: w }, { name: o, run: o, essential: false, lock: k }]', {
    taken: ['k'],
  });
  expect(tree.events.map(({ type }) => type)).toContain('tree-ready');
});

test('a daemon whose command stays in the foreground is named, and is not ready in time', async () => {
  const tree = await up('{ name: d, run: d, daemon: true, ready: { uptime: 1s } }');
  await tree.pass(61_000);
  expect(tree.summary).toMatchObject({ exitCode: 124, reason: expect.stringContaining('stays in the foreground') });
});
