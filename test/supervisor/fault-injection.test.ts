import { expect, test } from 'vitest';
import { treeMetrics } from '../../src/control/tree-metrics.ts';
import { up } from './harness.ts';

/** `keeper` is running before any fault. The rest start later, and between them they use all that a Host offers. */
const MANIFEST = `
ordered:
  - { name: keeper, run: keeper }
  - { name: gate, task: gate }
  - name: rest
    parallel:
      - { name: web, run: web, essential: false, port: 8000, user: nobody, stop: { run: quit }, ready: { exec: check } }
      - { name: watched, run: watched, essential: false, watch: [src], stdin: true }
      - { name: daemon, run: daemon, essential: false, daemon: true }
      - { name: locked, run: locked, essential: false, lock: leader }
      - { name: copies, run: copies, essential: false, replicas: 1, port: auto }
      - { name: pool, essential: false, presence: capacity, dynamic: { memory: auto, disk: auto } }
`;

/** By call: the members that its failure may keep from running as they otherwise would. */
const CONCERNED = {
  'host.spawn': ['web', 'watched', 'daemon', 'locked', 'copies', 'job'],
  'host.findUser': ['web'],
  'host.isPortTaken': ['web', 'copies'],
  'host.findFreePorts': ['copies'],
  'host.findListener': [],
  'host.canOpenPty': ['watched'],
  'host.canFollowDescendants': ['daemon'],
  'host.watchFiles': ['watched'],
  'host.memoryLimit': ['job'],
  'host.diskOf': ['job'],
  'host.close': [],
  'tree.usage': [],
  'tree.notify': [],
  'tree.programPids': [],
  'stores.open': ['locked', 'job'],
  'store.lock': ['locked', 'job'],
  'store.fetch': ['locked'],
  'store.release': [],
  'store.close': [],
  'output.backlog': [],
  'output.flushed': [],
  'window.size': ['watched'],
  'keyboard.attach': [],
  'listener.hear': [],
};
const HELPERS = ['check', 'quit'];

/** Runs the tree through a day's work. `fails(call, count)` says which calls fail, and `how` whether at once. */
async function rehearse(fails = () => false, how = 'throws') {
  const counts = new Map();
  const asyncCalls = new Set();
  const failed = [];
  const inject = (owner, object) => {
    for (const call of Object.keys(CONCERNED).filter((name) => name.startsWith(`${owner}.`))) {
      const method = call.split('.')[1];
      const real = object[method].bind(object);
      if (object[method].constructor.name === 'AsyncFunction') asyncCalls.add(call);
      object[method] = (...args) => {
        counts.set(call, (counts.get(call) ?? 0) + 1);
        if (!fails(call, counts.get(call))) return real(...args);
        failed.push(call);
        const error = new Error(`injected into ${call}`);
        if (how === 'rejects') return Promise.reject(error);
        throw error;
      };
    }
    return object;
  };

  const tree = await up(MANIFEST, {
    taken: ['leader'],
    onSpawn(process) {
      const [program] = process.argv;
      process.ignore('SIGUSR2');
      if (program !== 'keeper' && program !== 'gate') inject('tree', process.tree);
      if (HELPERS.includes(program) || program === 'job') process.exitAfter(1);
      if (program === 'quit') tree.process('web').exitAfter(2);
      if (program === 'daemon') process.fork({ setsid: true }).ignore('SIGUSR2').parent.exitAfter(1);
    },
  });
  const { supervisor, host } = tree;
  const keeper = tree.process('keeper');
  const { stores, output, events } = supervisor;
  const [open, injected] = [stores.open.bind(stores), new Set()];
  stores.open = async (settings) => {
    const store = await open(settings);
    return injected.has(store) ? store : injected.add(store) && inject('store', store);
  };
  output.window = inject('window', { size: () => ({ columns: 80, rows: 24 }) });
  output.keyboard = inject('keyboard', { terminal: true, attach: () => () => {} });
  const spawn = host.spawn.bind(host);
  host.spawn = async (...args) => ({ ...(await spawn(...args)), input: {} });
  for (const [owner, object] of Object.entries({ host, stores, output })) inject(owner, object);
  const listener = inject('listener', { hear() {} });
  events.subscribe(listener.hear);

  const outlived = [];
  events.subscribe(({ type, name }) => type === 'ended' && tree.running.includes(name) && outlived.push(name));

  const look = () => treeMetrics(supervisor);
  const running = (name) => tree.running.includes(name);
  await look();
  await tree.exit('gate');
  await tree.free('leader');
  await look();
  host.takenPorts.add(40_001);
  await tree.ask('scale', 'copies', 2);
  if (running('web')) await tree.print('web', 'hello');
  await tree.ask('signal', 'web', 'SIGUSR2');
  await supervisor.processes.forward('SIGUSR2');
  await tree.change('src/main.c');
  await tree.submit('pool', 'job').catch(() => {});
  await tree.pass(20_000);
  await look();
  await tree.ask('stop', 'web');
  await tree.pass(20_000);
  host.takenPorts.add(8000);
  await tree.ask('restart', 'web');

  const refusal = (await tree.member('web')).error;
  const before = { ended: Boolean(tree.summary) || supervisor.stopping, keeperSignals: [...keeper.signals] };
  const history = { spawned: tree.spawned.filter((name) => !HELPERS.includes(name)).sort(), running: tree.running };
  const summary = await tree.stop();
  const warnings = tree.eventsOf('tree-warning').map(({ message }) => message);
  return { counts, asyncCalls, outlived, refusal, failed, before, history, summary, warnings };
}

const without = (members, { spawned, running }) => {
  const others = (names) => names.filter((name) => !members.includes(name.split('.')[0]));
  return { spawned: others(spawned), running: others(running) };
};

/** A call that is made more often than this fails at its first times only, and then at all times. */
const MOST_TURNS = 8;

test('without a fault, the rehearsal makes every call', async () => {
  const { counts, history, summary } = await rehearse();
  expect([...counts.keys()].sort()).toEqual(Object.keys(CONCERNED).sort());
  expect(history.running).toEqual(['copies.1', 'copies.2', 'daemon', 'keeper', 'locked', 'watched']);
  expect(summary).toMatchObject({ exitCode: 0 });
});

test.each(Object.entries(CONCERNED))('a failure of %s affects only %j', async (call, concerned) => {
  const baseline = await rehearse();
  const turns = Array.from({ length: Math.min(baseline.counts.get(call), MOST_TURNS) }, (_, index) => index + 1);
  for (const turn of [...turns, 'every time']) {
    for (const how of baseline.asyncCalls.has(call) ? ['throws', 'rejects'] : ['throws']) {
      const fails = (name, count) => name === call && (turn === count || turn === 'every time');
      const { failed, before, history, outlived } = await rehearse(fails, how);
      const label = `${call} ${how} (${turn})`;
      expect(failed, label).toContain(call);
      expect(before, label).toEqual({ ended: false, keeperSignals: ['SIGUSR2'] });
      expect(outlived, `${label}: members that were reported as ended while they ran`).toEqual([]);
      expect(without(concerned, history), label).toEqual(without(concerned, baseline.history));
    }
  }
});

test.each(['host.diskOf', 'host.close', 'tree.usage', 'tree.notify', 'output.backlog', 'listener.hear'])(
  'that %s keeps failing is said once, and the run still exits 0',
  async (call) => {
    const { warnings, summary } = await rehearse((name) => name === call);
    expect(warnings.filter((message) => /^cannot /.test(message))).toEqual([
      expect.stringContaining(`injected into ${call}`),
    ]);
    expect(summary).toMatchObject({ exitCode: 0 });
  },
);

test('a taken port is named even if its listener cannot be looked up', async () => {
  const { refusal } = await rehearse((name) => name === 'host.findListener');
  expect(refusal).toBe('cannot start: port 8000 is already in use');
});

test('a measurement that never ends is left out of the status', async () => {
  const tree = await up('parallel: [{ name: stuck, run: stuck }, { name: fine, run: fine }]');
  tree.process('stuck').tree.usage = () => new Promise(() => {});
  const { members } = await tree.host.clock.runUntil(tree.report());
  expect(members).toMatchObject([
    { name: 'stuck', memoryBytes: null },
    { name: 'fine', memoryBytes: 0 },
  ]);
  expect(tree.eventsOf('tree-warning')).toMatchObject([
    { message: 'cannot measure memory and CPU time: no answer within 3s' },
  ]);
});

test('a wait whose check throws fails alone', async () => {
  const tree = await up('parallel: [{ name: a, run: a, restart: always }]');
  const { scheduler, nodes } = tree.supervisor;
  const check = () => {
    if (nodes.get('a').state.is !== 'ready') throw new Error('broken check');
  };
  const waiting = scheduler.until(nodes.top, check).catch(({ message }) => message);
  await tree.exit('a', 1);
  await tree.pass(5000);
  expect({ result: await waiting, running: tree.running }).toEqual({ result: 'broken check', running: ['a'] });
});

test('the tree is announced as ready even if its addresses cannot be told', async () => {
  const tree = await up('{ name: web, run: web, ready: { log: up } }');
  tree.supervisor.manifest.resolver.command = () => {
    throw new Error('no longer readable');
  };
  await tree.print('web', 'up');
  expect(tree.eventsOf('tree-ready')).toMatchObject([{ addresses: [] }]);
  expect(tree.eventsOf('tree-warning')).toMatchObject([
    { message: 'cannot tell where the services listen: no longer readable' },
  ]);
});

test('a look at a pool before its directory is made neither warns nor fixes its size', async () => {
  const tree = await up('ordered: [{ name: mount, task: mount }, { name: pool, dynamic: { disk: auto } }]');
  const { diskOf } = tree.host;
  const pool = tree.control.pool('pool');
  tree.host.diskOf = () => {
    throw Object.assign(new Error('not there'), { code: 'ENOENT' });
  };
  expect((await pool.report()).disk).toMatchObject({ total: 0, used: 0 });
  tree.host.diskOf = diskOf;
  await tree.exit('mount');
  expect((await pool.report()).disk.total).toBe(tree.host.disk.total);
  expect(tree.eventsOf('tree-warning')).toEqual([]);
});
