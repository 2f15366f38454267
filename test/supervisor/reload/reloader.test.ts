import { describe, expect, test } from 'vitest';
import { up } from '../harness.ts';

const service = (name, keys = '') => `{ name: ${name}, run: ${name}, ${keys} }`;
const task = (name, keys = '') => `{ name: ${name}, task: ${name}, ${keys} }`;
const all = (...members) => `parallel: [${members.join(', ')}]`;
const inTurn = (...members) => `ordered: [${members.join(', ')}]`;
const [DB, WEB, NEW_ENV] = [service('db'), service('web'), 'env: { A: secret }'];
const READY = { exitCode: 0, message: 'the tree is ready' };

test('starts what was added, stops what was removed, and restarts only what changed', async () => {
  const tree = await up(all(DB, WEB, service('old')));
  const { pid } = tree.process('db');
  expect(await tree.reload(all(DB, service('web', NEW_ENV), service('new')))).toEqual({
    changes: ['restart web (changed: $A)', 'add new', 'remove old'],
    answer: READY,
  });
  expect(tree.spawned).toEqual(['db', 'web', 'old', 'web', 'new']);
  expect({ db: tree.process('db').pid, a: tree.process('web').env.A }).toEqual({ db: pid, a: 'secret' });
  expect(await tree.states()).toEqual({ db: 'ready', web: 'ready', new: 'ready' });
  expect(await tree.stop()).toMatchObject({ exitCode: 0 });
});

test('a dry run shows what a new entry of envCommands would restart, and runs nothing', async () => {
  const tree = await up(all(DB));
  const { changes } = await tree.reload(`${all(DB)}\nenvCommands: { TOKEN: vault }`, true);
  expect({ changes, spawned: tree.spawned }).toEqual({ changes: ['restart db (changed: $TOKEN)'], spawned: ['db'] });
});

test('a stop kills the command of a new entry of envCommands, which is no fault of the manifest', async () => {
  const tree = await up(all(DB));
  tree.process('db').obey({ after: 5000 });
  const request = await tree.reload(`${all(DB)}\nenvCommands: { TOKEN: vault }`);
  await tree.signal('SIGTERM');
  expect({ ...request, running: tree.running }).toEqual({ refusal: 'the run is on its way down', running: ['db'] });
  expect(await tree.end()).toMatchObject({ exitCode: 0 });
});

test('stops in the old order and starts in the new, and answers once the tree is ready', async () => {
  const tree = await up(inTurn(DB, WEB));
  const request = await tree.reload(`{ ${NEW_ENV}, ${inTurn(service('web', 'ready: { log: up }'), DB)} }`);
  expect({ stopped: tree.stopOrder, running: tree.running, answer: request.answer }).toEqual({
    stopped: ['web', 'db'],
    running: ['web'],
  });
  await tree.print('web', 'up');
  expect({ running: tree.running, answer: request.answer }).toEqual({ running: ['db', 'web'], answer: READY });
});

test.each([
  ['layout', all(WEB, DB), []],
  [
    'needs and a policy',
    all(DB, service('web', 'needs: db, restart: always')),
    ['update web (changed: needs, restart)'],
  ],
  ['the kind of group', inTurn(DB, WEB), ['update (root) (changed: kind)']],
  ['a port that nobody names', all(DB, WEB, service('api', 'port: auto')), ['add api']],
])('a change of %s restarts nobody', async (_, text, changes) => {
  const tree = await up(all(DB, WEB));
  expect(await tree.reload(text)).toEqual({ changes, answer: READY });
  expect(tree.stopOrder).toEqual([]);
});

test('a new policy and a new need hold from then on', async () => {
  const tree = await up(all(DB, WEB));
  await tree.reload(all(DB, service('web', 'needs: db, restart: always')));
  await tree.ask('stop', 'db');
  await tree.exit('web', 1);
  await tree.pass(1000);
  expect(await tree.member('web')).toMatchObject({ state: 'waiting', waitingFor: 'db' });
});

test.each([
  ['a dry run', all(WEB), true, { changes: ['remove db'] }],
  ['an invalid file', all('{ name: web }'), false, { refusal: expect.stringContaining('a node needs one of') }],
  ['an unknown user', all(service('web', 'user: nobody-here')), false, { refusal: expect.stringContaining('no user') }],
])('%s changes nothing', async (_, text, dryRun, expected) => {
  const tree = await up(all(DB, WEB));
  expect(await tree.reload(text, dryRun)).toMatchObject(expected);
  expect({ states: await tree.states(), stopped: tree.stopOrder }).toEqual({
    states: { db: 'ready', web: 'ready' },
    stopped: [],
  });
});

describe('ports and replicas', () => {
  const ports = async (tree) => Object.fromEntries((await tree.report()).members.map(({ name, port }) => [name, port]));

  test('automatic ports stay, even over a restart, unless one becomes a fixed port', async () => {
    const tree = await up(all(service('db', 'port: auto'), service('web', 'port: auto')));
    await tree.reload(
      all(service('api', 'port: auto'), service('web', `port: auto, ${NEW_ENV}`), service('db', 'port: auto')),
    );
    expect(await ports(tree)).toEqual({ db: 40_000, web: 40_001, api: 40_002 });
    await tree.reload(all(service('db', 'port: auto'), service('web', 'port: 40000')));
    expect(await ports(tree)).toEqual({ db: 40_003, web: 40_000 });
  });

  test('a changed port restarts those that name it', async () => {
    const text = (port) =>
      all(service('db', `port: ${port}`), '{ name: web, run: [web, "$$DB_PORT"] }', service('other'));
    const tree = await up(text(5000));
    expect((await tree.reload(text(5001))).changes).toEqual([
      'restart db (changed: port, $PORT)',
      'restart web (changed: $DB_PORT)',
    ]);
  });

  test.each([0, 1])('a set that was scaled down to %i keeps the ports that others name', async (count) => {
    const text = all(
      service('web', 'port: auto, replicas: 2'),
      '{ name: lb, run: [lb, "${WEB_PORT}", "${WEB_2_PORT}"] }',
    );
    const tree = await up(text);
    await tree.ask('scale', 'web', count);
    // Otherwise a new search would happen to find the same ones.
    tree.host.takenPorts.add(40_000).add(40_001);
    expect([(await tree.reload(text)).changes, (await tree.reload(text)).changes]).toEqual([[], []]);
  });

  test('a scale stays until the count in the file changes', async () => {
    const text = (count, keys = '') =>
      all(service('web', `port: auto, replicas: ${count}, ${keys}`), service('db', 'port: auto'));
    const tree = await up(text(1));
    await tree.ask('scale', 'web', 3);
    const before = await ports(tree);
    await tree.reload(text(1, NEW_ENV));
    expect(await ports(tree)).toEqual(before);
    expect((await tree.reload(text(2, NEW_ENV))).changes).toEqual(['remove web.3']);
    await tree.ask('scale', 'web', 3);
    expect(tree.running).toEqual(['db', 'web.1', 'web.2', 'web.3']);
  });
});

describe('locks', () => {
  const locked = (key, ...members) => `{ lock: ${key}, ${all(...members)} }`;

  test('a group keeps its lock while all its members are replaced, and the new ones run under it', async () => {
    const tree = await up(locked('a', DB));
    await tree.reload(locked('a', WEB));
    expect(tree.eventsOf('claim').map(({ change }) => change)).toEqual(['held']);
    await tree.steal('a');
    expect(await tree.end()).toMatchObject({ exitCode: 75 });
  });

  test('a new key restarts the group, and a standby answers that it waits', async () => {
    const tree = await up(locked('a', DB), { taken: ['b'] });
    const { answer } = await tree.reload(locked('b', DB));
    expect(answer).toMatchObject({ exitCode: 0, message: expect.stringContaining('waits for a lock') });
    expect({ running: tree.running, a: tree.owners.get('a') }).toEqual({ running: [] });
    await tree.free('b');
    expect(tree.running).toEqual(['db']);
  });

  test('under a command, the root keeps its lock or the reload is refused', async () => {
    const tree = await up(locked('a', DB), { command: ['tests'] });
    expect((await tree.reload(locked('b', DB))).refusal).toContain('cannot change');
    expect((await tree.reload(locked('a', WEB))).answer).toEqual(READY);
    expect(tree.running).toEqual(['tests', 'web']);
  });
});

describe('a member that fails before it has been ready', () => {
  test('fails the reload and stops nobody, and the next reload tries again', async () => {
    const tree = await up(all(DB));
    const text = all(DB, task('migrate'), service('web', 'needs: migrate'));
    const request = await tree.reload(text);
    await tree.exit('migrate', 3);
    expect(request.answer).toMatchObject({ exitCode: 3, message: 'migrate exited with code 3' });
    expect(await tree.report()).toMatchObject({ ready: false, failure: 'migrate exited with code 3' });
    const again = await tree.reload(text);
    await tree.exit('migrate');
    expect(again).toEqual({ changes: ['restart migrate (it had failed)'], answer: READY });
    expect(tree.running).toEqual(['db', 'web']);
  });

  test('is as essential as ever once it has been ready', async () => {
    const tree = await up(all(DB));
    await tree.reload(all(DB, WEB));
    await tree.exit('web', 4);
    expect(await tree.end()).toMatchObject({ exitCode: 4 });
  });

  test('may be one that is skipped, and mending its need starts it', async () => {
    const text = (keys, ...more) => all(DB, task('lint', `essential: false, ${keys}`), ...more);
    const tree = await up(text(''));
    await tree.exit('lint', 1);
    const web = service('web', 'needs: lint');
    expect((await tree.reload(text('', web))).answer).toMatchObject({ exitCode: 1 });
    await tree.reload(text(NEW_ENV, web));
    await tree.exit('lint');
    expect(tree.running).toEqual(['db', 'web']);
  });
});

test('what was stopped by name, or is dormant, stays so and takes its change later', async () => {
  const text = (keys) => all(DB, service('web', keys), service('console', `autostart: false, ${keys}`));
  const tree = await up(text(''));
  await tree.ask('stop', 'web');
  const { changes, answer } = await tree.reload(text(NEW_ENV));
  expect({ changes, exitCode: answer.exitCode, running: tree.running }).toEqual({
    changes: ['update web (changed: $A)', 'update console (changed: $A)'],
    exitCode: 0,
    running: ['db'],
  });
  await tree.ask('restart', 'web');
  expect(tree.process('web').env.A).toBe('secret');
});

test('a finished group runs again for its new and changed tasks alone', async () => {
  const text = (...tasks) => all(DB, `{ name: setup, ${inTurn(...tasks)} }`);
  const tree = await up(text(task('a'), task('b')));
  await tree.exit('a');
  await tree.exit('b');
  const request = await tree.reload(text(task('a'), task('b', NEW_ENV), task('c')));
  await tree.exit('b');
  await tree.exit('c');
  expect({ spawned: tree.spawned, answer: request.answer }).toEqual({
    spawned: ['db', 'a', 'b', 'b', 'c'],
    answer: READY,
  });
});

test('a dependant with restart: true stops first and starts once; one that waits for an end goes on waiting', async () => {
  const text = (keys) =>
    all(
      service('db', `essential: false, ${keys}`),
      service('web', 'needs: { db: { restart: true } }'),
      task('report', 'essential: false, needs: { db: ended }'),
    );
  const tree = await up(text(''));
  expect((await tree.reload(text(NEW_ENV))).changes).toEqual(['restart db (changed: $A)', 'restart web (with db)']);
  expect({ stopped: tree.stopOrder, spawned: tree.spawned }).toEqual({
    stopped: ['web', 'db'],
    spawned: ['db', 'web', 'db', 'web'],
  });
});

test.each([
  ['moves', all(`{ name: g, ${all(WEB)} }`), 'restart web (it is in another group)'],
  ['becomes the root', service('web'), 'restart web (it is in another group)'],
  ['becomes a task', all(task('web')), 'restart web (it is of another kind)'],
])('the only member restarts when it %s, and the run goes on', async (_, text, change) => {
  const tree = await up(all(WEB));
  expect((await tree.reload(text)).changes).toContain(change);
  expect({ spawned: tree.spawned, running: tree.running }).toEqual({ spawned: ['web', 'web'], running: ['web'] });
});

test('a pool takes new limits at once, and its jobs run on', async () => {
  const tree = await up('{ name: jobs, dynamic: { max: 1 } }');
  for (const job of ['a', 'b', 'c']) await tree.submit('jobs', job);
  await tree.reload('{ name: jobs, dynamic: { max: 2 } }');
  expect({ running: tree.running, stopped: tree.stopOrder }).toEqual({ running: ['a', 'b'], stopped: [] });
  await tree.reload('{ name: jobs, dynamic: { max: 1 } }');
  await tree.exit('a');
  expect(tree.running).toEqual(['b']);
});

describe('while the old members stop', () => {
  const slowly = async () => {
    const tree = await up(all(DB, service('web', 'replicas: 1')), {
      onSpawn: (process) => process.obey({ after: 1000 }),
    });
    return { tree, request: await tree.reload(all(service('db', NEW_ENV), service('web', 'replicas: 1'))) };
  };

  test('requests about them, and scaling, are refused', async () => {
    const { tree } = await slowly();
    expect(await tree.ask('restart', 'db')).toEqual({ refusal: 'conflict: db is being reloaded' });
    expect((await tree.ask('scale', 'web', 2)).refusal).toContain('is being reloaded');
  });

  test('a stop ends the run, and nothing new starts', async () => {
    const { tree, request } = await slowly();
    expect(await tree.stop()).toMatchObject({ exitCode: 0 });
    expect({ spawned: tree.spawned, refusal: request.refusal }).toEqual({
      spawned: ['db', 'web.1'],
      refusal: 'the run is on its way down',
    });
  });

  test('a second reload waits its turn', async () => {
    const { tree } = await slowly();
    const second = await tree.reload(all(WEB));
    await tree.pass(5000);
    expect({ running: tree.running, answer: second.answer }).toEqual({ running: ['web'], answer: READY });
  });
});
