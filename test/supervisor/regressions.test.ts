import { beforeAll, expect, test } from 'vitest';
import { warmUp } from '../simulation/driver/simulate.ts';
import { trial } from '../simulation/trial.ts';

/* Faults that the simulation has found, each as its smallest scenario. */

beforeAll(warmUp);

const exits = (after, code) => ({ exit: { after, code } });
const service = (name, keys, ...behaviours) => ({ name, kind: 'run', behaviours: [...behaviours, {}], ...keys });
const task = (name, keys, ...behaviours) => ({
  name,
  kind: 'task',
  behaviours: [...behaviours, exits(100, 0)],
  ...keys,
});
const group = (kind, name, keys, ...members) => ({ name, kind, members, ...keys });
const policy = (keys) => ({ on: 'on-failure', delay: 100, maxDelay: 100, limit: 3, window: 60_000, ...keys });

/** Runs a scenario that has to satisfy the oracle. SIGTERM comes 3 s after the last step. */
async function play(root, steps = [], mode = 'plain') {
  const { violation, moments } = await trial({ seed: 0, mode, root, steps });
  expect(violation?.message).toBeUndefined();
  const facts = moments.flatMap((moment) => moment.facts);
  return {
    summary: moments.at(-1).summary,
    members: moments.at(-1).report.members,
    /** Each fact of this type, as "NAME at TIME". */
    all: (wanted) => facts.filter(({ type }) => type === wanted).map(({ name, time }) => `${name} at ${time}`),
    answers: facts.filter(({ type }) => type === 'answer'),
  };
}

test.each(['setup', 'steps'])('%s has ended although a teardown is still to come', async (needed) => {
  const steps = group('ordered', 'steps', {}, task('setup', { stop: { run: true } }));
  const { all } = await play(
    group('parallel', 'root', {}, steps, task('report', { needs: { [needed]: { until: 'ended' } } })),
  );
  expect(all('spawn')).toEqual(['setup at 0', 'report at 100']);
});

test('a member is skipped at once, although the one just before it is still starting', async () => {
  const slow = service('slow', { ready: { kind: 'uptime', uptime: 2000, timeout: 5000 } });
  const cache = service('cache', { essential: false }, exits(100, 6));
  const { all } = await play(group('ordered', 'root', {}, cache, slow, service('web')));
  expect(all('member-skipped')).toEqual(['web at 100']);
});

test.each(['plain', 'detached'])('the last member of a tolerant group comes back with it in a %s run', async (mode) => {
  const retried = group(
    'parallel',
    'retried',
    { terminationSignal: 'none', restart: policy() },
    task('migrate', {}, exits(100, 5)),
  );
  const { all } = await play(group('ordered', 'root', {}, retried, service('web')), [], mode);
  expect(all('spawn')).toEqual(['migrate at 0', 'migrate at 200', 'web at 300']);
});

test("a non-essential service's failure does not run the teardown of the task beside it", async () => {
  const members = [task('scratch', { stop: { run: true } }), service('viewer', {}, exits(200, 4))];
  const { all } = await play(
    group('parallel', 'root', {}, service('web'), group('parallel', 'extras', { essential: false }, ...members)),
  );
  expect(all('stop-command')).toEqual(['scratch at 3000']);
});

test('a program that is not found has not started', async () => {
  const web = service('web', { needs: { db: { until: 'started' } } });
  const { all } = await play(
    group('parallel', 'root', {}, service('db', { essential: false }, { missing: true }), web),
  );
  expect(all('member-skipped')).toEqual(['web at 0']);
});

test('a replica that is being scaled away cannot be restarted', async () => {
  const web = service('web', { replicas: 2 }, { stopsAfter: 250 });
  const steps = [
    { after: 0, action: 'scale', name: 'web', count: 1 },
    { after: 50, action: 'restart', name: 'web.2' },
  ];
  const { answers } = await play(group('parallel', 'root', {}, web), steps);
  expect(answers).toMatchObject([
    { time: 50, message: 'web.2 is already on its way down' },
    { time: 250, id: 1 },
  ]);
});

test('the stop order holds when a failed group makes a detached start hopeless', async () => {
  const store = group('parallel', 'store', {}, service('primary', {}, exits(50, 5)), service('standby'));
  const { all } = await play(
    group(
      'ordered',
      'root',
      { terminationSignal: 'none' },
      store,
      task('seed', {}, { ...exits(500, 0), stopsAfter: 30 }),
    ),
    [],
    'detached',
  );
  expect(all('signal')).toEqual(['seed at 50', 'standby at 80']);
});

test('a dormant service that crashes fails the run, although its group is being run again by name', async () => {
  const tools = group('parallel', 'tools', {}, task('build'), service('debugger', { autostart: false }, exits(10, 5)));
  const steps = [
    { after: 200, action: 'restart', name: 'tools' },
    { after: 0, action: 'restart', name: 'debugger' },
  ];
  const { summary } = await play(group('parallel', 'root', {}, service('web'), tools), steps);
  expect(summary).toMatchObject({ exitCode: 5, culprit: { name: 'debugger' } });
});

test('a task whose leftovers went with its job still counts as finished', async () => {
  const job = group('ordered', 'job', {}, task('fetch', {}, { ...exits(10, 0), leftover: 'forever' }));
  const web = service('web', { needs: { fetch: { until: 'ready' } }, restart: policy() }, exits(100, 3));
  const { all } = await play(group('parallel', 'root', {}, group('dynamic', 'pool', {}, job), web));
  expect(all('spawn')).toEqual(['fetch at 0', 'web at 10', 'web at 210']);
});

test('a group has not ended while a member that was stopped by name is still going', async () => {
  const proxy = service('proxy', { autostart: false }, { stopsAfter: 250 });
  const checks = group('parallel', 'checks', {}, proxy, task('lint', { needs: { proxy: { until: 'ready' } } }));
  const report = task('report', { needs: { checks: { until: 'ended' } } });
  const { all } = await play(group('parallel', 'root', {}, checks, report), [
    { after: 200, action: 'stop', name: 'proxy' },
  ]);
  expect(all('spawn')).toEqual(['proxy at 0', 'lint at 0', 'report at 450']);
});

test('a job that fails in a reopened pool fails the run, and is shown as failed', async () => {
  const steps = [
    { after: 0, action: 'close', name: 'pool' },
    { after: 0, action: 'restart', name: 'pool' },
    { after: 0, action: 'submit', name: 'pool', job: 'resize', behaviours: [exits(100, 4)] },
  ];
  const { summary, members } = await play(
    group('parallel', 'root', {}, service('web'), group('dynamic', 'pool', {})),
    steps,
  );
  expect(summary).toMatchObject({ exitCode: 1, culprit: { name: 'resize' } });
  expect(members.at(-1)).toMatchObject({ name: 'resize', state: 'failed', exitCode: 4 });
});

test("a service that is stopped by its neighbour's exit 0 is not shown as finished", async () => {
  const pool = group('dynamic', 'pool', { terminationSignal: 'SIGTERM' }, service('a', {}, exits(50, 0)), service('b'));
  const { members } = await play(group('parallel', 'root', {}, service('web'), pool));
  expect(members.at(-1)).toMatchObject({ name: 'b', state: 'stopped' });
});

test('a task that waits for its turn to stop still times out', async () => {
  const members = [service('web', {}, { stopsAfter: 500 }), task('import', { timeout: 200 }, exits(1000, 0))];
  const { all } = await play(group('ordered', 'root', { stopOrder: 'forward' }, ...members), [
    { after: 50, action: 'down' },
  ]);
  expect(all('signal')).toEqual(['web at 50', 'import at 200']);
});

const needing = (name, until = 'ready', restart = false) => ({ needs: { [name]: { until, restart } } });
const tools = (keys) => group('parallel', 'tools', { autostart: false, ...keys }, service('proxy'), task('wipe'));
const step = (action, name) => ({ after: 200, action, name });

test('a closed pool whose service runs is shown as starting', async () => {
  const { violation, moments } = await trial({
    seed: 0,
    mode: 'plain',
    root: group('dynamic', 'pool', { close: true }, service('worker')),
    steps: [],
  });
  expect(violation?.message).toBeUndefined();
  expect(moments[0].report.members[0]).toMatchObject({ name: 'pool', state: 'starting' });
});

test.each([
  ['the group around it is restarted', 'outer'],
  ['a member that needs the group around it is restarted', 'web'],
  ['it follows the restart of what it needs', 'db'],
])('a group that was started for one member runs no other when %s', async (_, restarted) => {
  const outer = group('parallel', 'outer', {}, tools(needing('db', 'ready', true)));
  const web = service('web', needing('outer'));
  const { all } = await play(group('parallel', 'root', {}, service('db'), outer, web), [
    step('restart', 'proxy'),
    step('restart', restarted),
  ]);
  expect(all('spawn').join()).not.toContain('wipe');
});

test('a group on demand is dormant after a stop by name, although its members need each other', async () => {
  const pair = group('parallel', 'pair', { autostart: false }, service('a'), service('b', needing('a')));
  const { answers } = await play(group('parallel', 'root', {}, service('web'), pair), [
    step('restart', 'pair'),
    step('stop', 'pair'),
    step('wait'),
  ]);
  expect(answers.at(-1)).toMatchObject({ exitCode: 0, time: 600 });
});

test('a member on demand that was stopped by name does not hold up what needs its group', async () => {
  const backend = group('parallel', 'backend', {}, service('db'), service('console', { autostart: false }));
  const { all } = await play(group('parallel', 'root', {}, backend, service('web', needing('backend'))), [
    step('restart', 'console'),
    step('stop', 'console'),
    step('restart', 'web'),
  ]);
  expect(all('spawn')).toEqual(['db at 0', 'web at 0', 'console at 200', 'web at 600']);
});

test('a start by name brings back what it needs from a group on demand that was stopped', async () => {
  const { all } = await play(group('parallel', 'root', {}, tools(), service('web', needing('proxy'))), [
    step('stop', 'tools'),
    step('restart', 'web'),
  ]);
  expect(all('spawn')).toEqual(['proxy at 0', 'web at 0', 'proxy at 400', 'web at 400']);
});

test('scaling a set that was started for one replica starts the others', async () => {
  const set = service('worker', { autostart: false, replicas: 2 });
  const { all } = await play(group('parallel', 'root', {}, service('web'), set), [
    step('restart', 'worker.2'),
    { ...step('scale', 'worker'), count: 3 },
  ]);
  expect(all('spawn')).toEqual(['web at 0', 'worker.2 at 200', 'worker.1 at 400', 'worker.3 at 400']);
});

test('a detached run waits for a member that waits for a job to end', async () => {
  const pool = group('dynamic', 'pool', {}, service('worker', {}, exits(100, 0)));
  const { all } = await play(
    group('parallel', 'root', {}, pool, task('report', needing('worker', 'ended'))),
    [],
    'detached',
  );
  expect(all('spawn')).toEqual(['worker at 0', 'report at 100']);
});

test.each(['backend', 'inner'])(
  'what is left of %s, stopping by name, waits once the whole tree stops',
  async (name) => {
    const inner = group('ordered', 'inner', {}, service('db'), service('api', {}, { stopsAfter: 100 }));
    const web = service('web', needing('backend'), { stopsAfter: 500 });
    const { all } = await play(group('parallel', 'root', {}, group('parallel', 'backend', {}, inner), web), [
      step('stop', name),
      { after: 0, action: 'down' },
    ]);
    expect(all('exit')).toEqual(['api at 300', 'web at 700', 'db at 700']);
  },
);

test('a stopped group on demand comes back for all that need it, and not only for the one that was named', async () => {
  const backend = group('parallel', 'backend', { autostart: false }, service('db'), task('seed', {}, exits(900, 0)));
  const members = [backend, service('web', needing('db')), task('report', needing('seed'))];
  const { all } = await play(group('parallel', 'root', {}, ...members), [
    step('stop', 'backend'),
    step('restart', 'web'),
  ]);
  expect(all('spawn')).toContain('report at 500');
});

test("a closed pool that a service's exit 0 has ended does not keep the tree from being ready", async () => {
  const pool = group('dynamic', 'pool', { terminationSignal: 'SIGTERM', close: true }, service('a', {}, exits(100, 0)));
  const { answers } = await play(group('parallel', 'root', {}, service('web'), pool), [step('wait')]);
  expect(answers).toMatchObject([{ exitCode: 0, time: 200 }]);
});

test('a failure counts in a group that had only finished the one task that it was started for', async () => {
  const extras = group('parallel', 'extras', { autostart: false }, task('seed'), service('proxy', {}, exits(10, 7)));
  const { summary } = await play(group('parallel', 'root', {}, service('web'), extras), [
    step('restart', 'seed'),
    step('restart', 'extras'),
  ]);
  expect(summary).toMatchObject({ exitCode: 7, culprit: { name: 'proxy' } });
});

test('a set whose replicas have all ended can be scaled up', async () => {
  const set = service('worker', { essential: false, replicas: 1 });
  const { all } = await play(group('parallel', 'root', {}, service('web'), set), [
    { ...step('exit', 'worker.1'), code: 3 },
    { ...step('scale', 'worker'), count: 3 },
  ]);
  expect(all('spawn').slice(2)).toEqual(['worker.2 at 400', 'worker.3 at 400']);
});

test('a second stop of a member on demand is answered only once it has gone', async () => {
  const proxy = service('proxy', { autostart: false }, { stopsAfter: 250 });
  const steps = [step('restart', 'proxy'), step('stop', 'proxy'), step('stop', 'proxy')];
  const { answers } = await play(group('parallel', 'root', {}, service('web'), proxy), steps);
  expect(answers.map(({ time }) => time)).toEqual([200, 650, 650]);
});

test('a member is skipped once the groups around its failed need have finished, however deep that is', async () => {
  const ready = { kind: 'uptime', uptime: 400, timeout: 800 };
  const cache = service('cache', { essential: false, ready }, exits(10, 6));
  const outer = group('parallel', 'outer', {}, group('parallel', 'inner', {}, cache));
  const root = group('parallel', 'root', { restart: policy() }, service('web', needing('cache')), outer);
  const { all } = await play(root);
  expect(all('member-skipped')[0]).toBe('web at 10');
});

test.each([
  ['at its stop timeout', 1500],
  ['by the guardian', 10_000],
])('a member that is killed %s gives 137, although its policy covers its lost lock', async (_, timeout) => {
  const lock = { key: 'leader', ttl: 3000, retry: 500 };
  const web = service('web', { lock, restart: policy(), stop: { timeout } }, { stopsAfter: 60_000 });
  const { summary } = await play(group('parallel', 'root', {}, web), [
    { after: 100, action: 'signal', signal: 'SIGTERM' },
    { after: 100, action: 'steal', key: 'leader' },
  ]);
  expect(summary).toMatchObject({ exitCode: 137, culprit: { name: 'web' } });
});

test('the tree is ready as soon as its last task finishes, even while that waits for its turn to stop', async () => {
  const cache = service('cache', { essential: false }, { stopsAfter: 900 });
  const seed = task('seed', {}, { ...exits(500, 0), leftover: 'forever' });
  const { answers } = await play(group('ordered', 'root', { stopOrder: 'forward' }, cache, seed), [
    step('wait'),
    step('stop', 'root'),
  ]);
  expect(answers[0]).toMatchObject({ exitCode: 0, time: 500 });
});

test("a replica's tolerated failure still counts while its set waits for a lock to run others", async () => {
  const web = service('web', { replicas: 1, lock: { key: 'leader', ttl: 3000, retry: 500 } }, exits(10, 7));
  const { summary } = await play(group('parallel', 'root', { terminationSignal: 'none' }, service('db'), web), [
    { after: 250, action: 'steal', key: 'leader' },
    { after: 100, action: 'scale', name: 'web', count: 3 },
  ]);
  expect(summary).toMatchObject({ exitCode: 7, culprit: { name: 'web.1' } });
});

test("a task that timed out earlier is not cut short by a service's exit 0", async () => {
  const steps = group('ordered', 'steps', { terminationSignal: 'none' }, service('db'), task('slow', { timeout: 50 }));
  const { summary } = await play(group('parallel', 'root', {}, steps, service('web')), [
    { after: 600, action: 'exit', name: 'web', code: 0 },
  ]);
  expect(summary).toMatchObject({ exitCode: 0 });
});

test('what needs a task is not skipped when that fails in a group that was run again by name', async () => {
  const setup = group('ordered', 'setup', {}, task('migrate', {}, exits(100, 0), exits(100, 6)));
  const web = service('web', { needs: { migrate: { until: 'ready' } }, restart: policy() });
  const { all, summary } = await play(group('parallel', 'root', {}, setup, web), [
    { after: 500, action: 'restart', name: 'setup' },
    { after: 500, action: 'exit', name: 'web', code: 3 },
  ]);
  expect({ skipped: all('member-skipped'), exitCode: summary.exitCode }).toEqual({ skipped: [], exitCode: 0 });
});

test('a member is skipped at once, although the one just before it asks less of what has failed', async () => {
  const slow = service('slow', { ready: { kind: 'uptime', uptime: 2000, timeout: 5000 } });
  const logs = service('logs', { needs: { db: { until: 'started' } } });
  const members = [service('db', {}, exits(100, 6)), slow, logs, service('web')];
  const { all } = await play(group('ordered', 'root', { terminationSignal: 'none' }, ...members));
  expect(all('member-skipped')).toEqual(['web at 100']);
});

test("endsRun passes over a failure during its group's restart that its policy would have taken", async () => {
  const db = service('db', { essential: false, restart: policy(), endsRun: ['failure'] });
  const { summary } = await play(group('ordered', 'root', {}, db, service('web', {}, { stopsAfter: 100 })), [
    { after: 100, action: 'restart', name: 'root' },
    { after: 10, action: 'exit', name: 'db', code: 4 },
  ]);
  expect(summary).toMatchObject({ exitCode: 0 });
});

test('a tolerated failure still counts while a group further out waits for a lock to run another member', async () => {
  const inner = group('parallel', 'inner', {}, service('web', {}, exits(200, 7)), task('seed', {}, exits(10, 0)));
  const outer = group('ordered', 'outer', { lock: { key: 'leader', ttl: 3000, retry: 500 } }, inner);
  const { summary } = await play(group('parallel', 'root', { terminationSignal: 'none' }, service('db'), outer), [
    { after: 500, action: 'store', is: 'down' },
    { after: 100, action: 'restart', name: 'seed' },
  ]);
  expect(summary).toMatchObject({ exitCode: 7, culprit: { name: 'web' } });
});

test('a dependant starts again after a need whose first run could not spawn', async () => {
  const seed = task('seed', { essential: false }, { missing: true }, exits(10, 0));
  const web = service('web', { needs: { seed: { until: 'ended', restart: true } } });
  const { all } = await play(group('parallel', 'root', {}, seed, web), [
    { after: 100, action: 'restart', name: 'seed' },
  ]);
  expect(all('spawn')).toEqual(['seed at 0', 'web at 0', 'seed at 100', expect.stringMatching(/^web at 1/)]);
});
