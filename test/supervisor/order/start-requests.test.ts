import { describe, expect, test } from 'vitest';
import { up } from '../harness.ts';

describe('autostart: false', () => {
  const DORMANT = 'ordered: [{ name: debug, run: debug, autostart: false }, { name: web, run: web }]';

  test('is shown as stopped, and its place in ordered neither starts it nor holds anybody up', async () => {
    const tree = await up(DORMANT);
    expect(await tree.states()).toEqual({ debug: 'stopped', web: 'ready' });
    expect(tree.ready).toBe(true);
    expect(await tree.stop()).toMatchObject({ exitCode: 0, neverStarted: [] });
  });

  test('is started by name, and is then a member like any other', async () => {
    const tree = await up(DORMANT);
    expect(await tree.ask('restart', 'debug')).toMatchObject({ answer: { exitCode: 0 } });
    await tree.exit('debug', 3);
    expect(await tree.end()).toMatchObject({ exitCode: 3 });
  });

  test('is dormant again once it is stopped by name', async () => {
    const tree = await up(DORMANT);
    await tree.ask('restart', 'debug');
    await tree.ask('stop', 'debug');
    await tree.ask('restart', 'web');
    expect({ running: tree.running, ready: tree.ready }).toEqual({ running: ['web'], ready: true });
  });

  test('stays enabled over a restart of its group', async () => {
    const tree = await up(`{ restart: on-failure, ${DORMANT} }`);
    await tree.ask('restart', 'debug');
    await tree.exit('web', 3);
    await tree.pass(1000);
    expect(tree.running).toEqual(['debug', 'web']);
  });

  test('is started by a member that needs it, with the dormant group around it', async () => {
    const tree = await up(`
      parallel:
        - name: tools
          autostart: false
          parallel: [{ name: db, run: db, autostart: false }, { name: unused, run: unused, autostart: false }]
        - { name: web, run: web, needs: db }`);
    expect(tree.spawned).toEqual(['db', 'web']);
  });

  test('is not started by a dormant member that needs it, until that is asked for', async () => {
    const tree = await up(`
      parallel:
        - { name: web, run: web }
        - { name: db, run: db, autostart: false }
        - { name: seed, task: seed, autostart: false, needs: db }`);
    expect(tree.spawned).toEqual(['web']);
    await tree.ask('restart', 'seed');
    expect(tree.spawned).toEqual(['web', 'db', 'seed']);
  });

  test('is started again by the next start of a member that needs it', async () => {
    const tree = await up('parallel: [{ name: db, run: db, autostart: false }, { name: web, run: web, needs: db }]');
    await tree.ask('stop', 'db');
    await tree.ask('restart', 'web');
    expect(tree.running).toEqual(['db', 'web']);
  });

  test('does not keep the run alive', async () => {
    const tree = await up('parallel: [{ name: debug, run: debug, autostart: false }, { name: a, task: a }]');
    await tree.exit('a');
    expect(await tree.end()).toMatchObject({ exitCode: 0 });
  });
});

test('a group that has finished runs again for the one task that is asked for', async () => {
  const tree = await up(`
    ordered:
      - { name: setup, ordered: [{ name: a, task: a }, { name: b, task: b }] }
      - { name: web, run: web }`);
  await tree.exit('a');
  await tree.exit('b');
  await tree.ask('restart', 'a');
  await tree.exit('a');
  expect(tree.spawned).toEqual(['a', 'b', 'web', 'a']);
  expect(await tree.states()).toMatchObject({ setup: 'finished' });
});

const TOOLS = `
  - name: tools
    autostart: false
    ordered:
      - { name: setup, task: setup }
      - { name: both, parallel: [{ name: seed, task: seed }, { name: wipe, task: wipe }] }
      - { name: last, task: last }`;
const finishing = { onSpawn: (process) => process.argv[0] !== 'w' && process.exitAfter(1, 0) };

test('needing one member of a dormant group starts that one and what is ordered before it, and no other', async () => {
  const tree = await up(`parallel:${TOOLS}\n  - { name: w, run: w, needs: seed }`, finishing);
  expect(tree.spawned).toEqual(['setup', 'seed', 'w']);
});

test('a group that was started for one member runs the rest when it is named or needed itself', async () => {
  const more = '\n  - { name: w, run: w }\n  - { name: report, task: report, needs: tools, autostart: false }';
  const tree = await up(`parallel:${TOOLS}${more}`, finishing);
  for (const name of ['seed', 'report']) {
    void tree.control.restart(name);
    await tree.pass();
  }
  expect(tree.spawned).toEqual(['w', 'setup', 'seed', 'wipe', 'last', 'report']);
});

test('a member on demand that is stopped while it is needed stays down, and the tree is not ready', async () => {
  const tree = await up(
    'parallel: [{ name: db, run: db, autostart: false }, { name: w, run: w, needs: db, restart: always }]',
  );
  void tree.control.stop('db');
  await tree.pass();
  tree.process('w').exit(1);
  await tree.pass(60_000);
  expect({ running: tree.running, ready: tree.ready }).toEqual({ running: [], ready: false });
});
