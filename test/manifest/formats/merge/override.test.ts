import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { load, problemsOf } from './load.ts';

const BASE = `include: api/jann.yaml
ordered:
  - { name: db, run: x }
  - name: app
    parallel:
      - { name: web, run: x, needs: db }
      - { name: worker, run: x }
`;
const files = (override) => ({
  'jann.yaml': BASE,
  'api/jann.yaml': 'run: x\nwatch: src\nlock: { key: k, store: "sqlite:l.db" }',
  'jann.override.yaml': override,
});

test.each([
  ['env: { A: a, B: b }', 'env: { B: c, C: "null" }', 'env: { A: a, B: c, C: "null" }'],
  ['env: { A: a, B: b }, port: 1', 'env: { A: null }, port: ~', 'env: { B: b }'],
  ['env: { A: a }', 'env: ', 'env: { A: a }'],
  ['envFile: { path: gone, optional: true }', 'envFile: a.env', 'envFile: a.env'],
  ['envFile: gone', 'envFile: { optional: true }', 'envFile: { path: gone, optional: true }'],
  ['restart: always', 'restart: { limit: 1 }', 'restart: { on: always, limit: 1 }'],
  ['restart: { limit: 1 }', 'restart: always', 'restart: { on: always, limit: 1 }'],
  ['lock: k', 'lock: { ttl: 5s }', 'lock: { key: k, ttl: 5s }'],
  ['logFile: { path: a, keep: 1 }', 'logFile: b', 'logFile: { path: b, keep: 1 }'],
  ['logFile: a', 'logFile: { stderr: b }', 'logFile: { stdout: a, stderr: b }'],
  ['logFile: { stdout: a, keep: 1 }', 'logFile: b', 'logFile: { path: b, keep: 1 }'],
  ['logFile: { stdout: a }', 'logFile: { stdout: { keep: 1 } }', 'logFile: { stdout: { path: a, keep: 1 } }'],
  ['print: raw', 'print: { stderr: none }', 'print: { stdout: raw, stderr: none }'],
  ['watch: [a, b]', 'watch: [c]', 'watch: [c]'],
  ['watch: { paths: a, debounce: 1 }', 'watch: [c]', 'watch: { paths: [c], debounce: 1 }'],
  ['needs: { a: started }', 'needs: b', 'needs: b'],
  ['needs: [a]', 'needs: { b: ended }', 'needs: { a: ready, b: ended }'],
  ['needs: [a, b]', 'needs: { b: null }', 'needs: { a: ready }'],
  ['needs: { a: started }', 'needs: { a: { restart: true } }', 'needs: { a: { until: started, restart: true } }'],
  ['ready: { tcp: 1, timeout: 1 }', 'ready: { timeout: 2 }', 'ready: { tcp: 1, timeout: 2 }'],
  ['ready: { http: "http://a", status: 204, delay: 1 }', 'ready: { log: up }', 'ready: { log: up, delay: 1 }'],
  ['ready: { tcp: 1, interval: 1, failures: 3 }', 'ready: { log: up }', 'ready: { log: up }'],
  ['ready: [{ tcp: 1 }, { log: a }]', 'ready: { delay: 1 }', 'ready: [{ tcp: 1, delay: 1 }, { log: a, delay: 1 }]'],
  ['ready: [{ tcp: 1 }, { log: a }]', 'ready: { tcp: 2 }', 'ready: { tcp: 2 }'],
  ['live: { tcp: 1, timeout: 1 }', 'live: { attemptTimeout: 2 }', 'live: { tcp: 1, attemptTimeout: 2 }'],
  ['ready: { tcp: 1 }, tty: true', 'task: y', 'task: y, tty: true'],
  ['task: x, timeout: 1, schedule: every 1m', 'run: [y]', 'run: [y]'],
  ['task: x, schedule: every 1m', 'schedule: { overlap: queue }', 'task: x, schedule: { every: 1m, overlap: queue }'],
  ['task: x, schedule: { cron: "@daily", timezone: UTC }', 'schedule: every 1h', 'task: x, schedule: { every: 1h }'],
])('%s under %s gives %s', async (base, override, result) => {
  const node = (keys) => `{ name: m, ${/^(task|run):/.test(keys) ? '' : 'run: x, '}${keys} }`;
  const { written, said } = await load({
    'jann.yaml': `parallel: [{ name: a, run: x }, { name: b, run: x }, ${node(base)}]`,
    'jann.override.yaml': `parallel: [{ name: m, ${override} }]`,
    'a.env': '',
  });
  expect(written('m')).toEqual(parse(node(result), { schema: 'failsafe' }));
  expect(said).toEqual([]);
});

test.each([
  ['', 'api db app:parallel[web worker]'],
  ['parallel: [{ name: web, tty: true }]', 'api db app:parallel[web worker]'],
  ['ordered: [{ name: web2, run: x }]', 'api db app:parallel[web worker] web2'],
  ['ordered: [{ name: app, parallel: [{ name: mail, run: x }] }]', 'api db app:parallel[web worker mail]'],
  ['ordered: [{ name: worker, remove: true }, { name: api, remove: true }]', 'db app:parallel[web]'],
  ['ordered: [{ name: worker, remove: true }, { name: web, remove: true }]', 'api db'],
  ['ordered: [{ name: db, remove: true }, { name: web, needs: null }]', 'api app:parallel[web worker]'],
  ['ordered: [{ name: app, run: x }]', 'api db app'],
  ['ordered: [{ name: db, parallel: [{ name: pg, run: x }] }]', 'api db:parallel[pg] app:parallel[web worker]'],
  ['ordered: [{ name: app, parallel: null, ordered: [] }]', 'api db app:ordered[web worker]'],
  ['include: null', 'db app:parallel[web worker]'],
])('the override %j gives %s', async (override, members) => {
  expect(await load(files(override))).toMatchObject({ shape: `(root):ordered[${members}]`, said: [] });
});

test('a root command takes keys at the top or by name, and members beside it', async () => {
  const override = 'port: 1\nparallel: [{ name: main, tty: true }, { name: extra, run: x }]';
  const { shape, nodes } = await load({ 'jann.yaml': 'run: x', 'jann.override.yaml': override });
  expect(shape).toBe('(root):parallel[extra main]');
  expect(nodes.main).toMatchObject({ port: 1, tty: true });
});

test('a pool takes settings and members', async () => {
  const { root } = await load({
    'jann.yaml': 'dynamic: { max: 1, close: true, members: [{ name: a, task: x }] }',
    'jann.override.yaml': 'dynamic: { max: 2, members: [{ name: a, task: y }, { name: job, task: z }] }',
  });
  expect(root).toMatchObject({ max: 2, close: true, members: [{ written: 'y' }, { written: 'z' }] });
});

test('each path is relative to the file that it is written in', async () => {
  const keys = 'logFile: a.log, envFile: e.env, watch: { ignore: [api/src/gen, "*.md"] }, lock: { certs: tls }';
  const texts = { ...files(''), 'dev/e.env': 'E=1', 'dev/o.yaml': `ordered: [{ name: api, ${keys} }]` };
  const { nodes, env } = await load(texts, { overrides: ['/p/dev/o.yaml'] });
  expect(nodes.api).toMatchObject({
    cwd: '/p/api',
    logFile: { stdout: { path: '/p/dev/a.log' } },
    watch: { directory: '/p/api', paths: ['src'], ignore: ['./../dev/api/src/gen', '*.md'] },
    lock: { store: 'sqlite:/p/api/l.db', certs: '/p/dev/tls' },
  });
  expect(env('api').E).toBe('1');
});

describe('which overrides apply', () => {
  const TEXTS = {
    ...files('ordered: [{ name: api, env: { A: top } }]'),
    'api/jann.override.yml': 'env: { A: own, B: own }',
    'ci.yaml': 'name: api\nrun: x',
    '1.yaml': 'env: { A: one, B: one }',
    '2.yaml': 'env: { B: two }',
  };

  test.each([
    ["an included file's own, and then the outer one", {}, { A: 'top', B: 'own' }],
    ['none for a manifest of another name', { file: 'ci.yaml' }, {}],
    ['only those given, in order', { overrides: ['/p/1.yaml', '/p/2.yaml'] }, { A: 'one', B: 'two' }],
  ])('%s', async (_, options, env) => expect((await load(TEXTS, options)).env('api')).toEqual(env));

  test('.yaml, and a warning for .yml', async () => {
    const { spec, said } = await load({ ...files(''), 'jann.override.yml': '' });
    expect(spec.overrides).toEqual(['/p/jann.override.yaml']);
    expect(said).toEqual([expect.stringContaining('/p/jann.override.yml: this is not read')]);
  });
});

test.each([
  ['{ name: wbe, port: 1 }', 'there is no member "wbe" (did you mean "web"?); a new one needs one of "run"'],
  ['{ name: appp, parallel: [{ name: web, port: 1 }] }', 'there is no member "appp" (did you mean "app"?)'],
  ['{ name: wbe, remove: true }', 'there is no member "wbe" (did you mean "web"?)'],
  ['{ name: web, remove: [port] }', 'remove: expected true or false'],
  ['{ name: web, prot: 1 }', 'unknown key "prot" (did you mean "port"?)'],
  ['{ name: web, stop: { timeout: soon } }', 'stop.timeout: '],
  ['{ name: web, run: x, task: y }', 'a node cannot be both'],
  ['{ name: web }, { name: web }', '"web" is in this file twice'],
  ['{ name: db, remove: true }', '"db" is removed, but "web" needs it'],
  ['web', 'a member is a mapping with a "name"'],
])('%s is refused at its line', async (members, problem) => {
  expect(await problemsOf(files(`\nordered: [${members}]`))).toContainEqual(
    expect.stringContaining(`/p/jann.override.yaml:2: ${problem}`),
  );
});

test.each([
  ['ordered: [{ name: wroker, run: y }]', '"wroker" is added as a new member (did you mean "worker"?)'],
  ['ordered: [{ name: api, wacth: null }]', 'there is no wacth here to remove (did you mean "watch"?)'],
  ['parallel: [{ name: mail, run: y }]', 'this group stays "ordered"; to change its kind, add "ordered: null"'],
])('%s gets a warning', async (override, warning) => {
  expect((await load(files(override))).said).toEqual([`/p/jann.override.yaml:1: ${warning}`]);
});

test('an override may name every member of a tree that is near the limit', async () => {
  const list = (keys) => `parallel: [${Array.from({ length: 5001 }, (_, n) => `{ name: m${n}, ${keys} }`)}]`;
  const { nodes } = await load({ 'jann.yaml': list('run: x'), 'jann.override.yaml': list('run: y') });
  expect(nodes.m5000.written).toBe('y');
});
