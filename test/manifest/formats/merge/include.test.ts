import { describe, expect, test } from 'vitest';
import { load, problemsOf } from './load.ts';

const API = { 'api/jann.yaml': 'run: serve' };
const many = (count, entry) => Object.fromEntries(Array.from({ length: count }, (_, index) => entry(index)));

describe('the tree', () => {
  test.each([
    ['include: api/jann.yaml', API, '(root):parallel[api]'],
    ['include: [db.yaml, api/jann.yaml]\nordered: []', { ...API, 'db.yaml': 'run: x' }, '(root):ordered[db api]'],
    ['ordered: [{ name: e2e, task: x }]\ninclude: api/jann.yaml', API, '(root):ordered[api e2e]'],
    ['include: api/jann.yaml\nrun: x\nneeds: api\ndotenv: false', API, '(root):parallel[api main]'],
    ['include: api/jann.yaml\ndynamic: {}', API, '(root):parallel[api main:dynamic[]]'],
    ['include: ${PART:-api}/jann.yaml', API, '(root):parallel[api]'],
    ['include: api/jann.yaml', { 'api/jann.yaml': 'name: backend\nrun: x' }, '(root):parallel[backend]'],
    ['include: .my app/jann.yml', { '.my app/jann.yml': 'run: x' }, '(root):parallel[my-app]'],
    [
      'include: api/jann.yaml',
      { 'api/jann.yaml': 'ordered: [{ name: api, run: x }]' },
      '(root):parallel[api:all:ordered[api]]',
    ],
    [
      'include: api/jann.yaml',
      { 'api/jann.yaml': 'include: ../db.yaml\nrun: x', 'db.yaml': 'run: x' },
      '(root):parallel[api:all:parallel[db api]]',
    ],
  ])('of %j', async (text, others, shape) => {
    expect((await load({ 'jann.yaml': text, ...others })).shape).toBe(shape);
  });

  test('has a file that two others include once, and both start after it', async () => {
    const user = (name) => `include: ../db.yaml\nordered: [{ name: ${name}, run: x }]`;
    const { shape, nodes } = await load({
      'jann.yaml': 'include: [a/jann.yaml, b/jann.yaml]',
      'a/jann.yaml': user('one'),
      'b/jann.yaml': user('two'),
      'db.yaml': 'run: x',
    });
    expect(shape).toBe('(root):parallel[a:ordered[db one] b:ordered[two]]');
    expect(nodes.b.needs).toMatchObject([{ name: 'db', until: 'ready' }]);
  });

  test('has needs and ports across files, and a spec that survives JSON', async () => {
    const { nodes, env, spec } = await load({
      'jann.yaml': 'include: [web.yaml, api/jann.yaml]',
      'web.yaml': 'run: x\nneeds: api\nenv: { API: "localhost:${API_PORT}" }',
      'api/jann.yaml': 'run: x\nport: auto',
    });
    expect(nodes.web.needs).toMatchObject([{ name: 'api' }]);
    expect(env('web').API).toBe('localhost:40000');
    expect(JSON.parse(JSON.stringify(spec))).toStrictEqual(spec);
    const withOverrides = ['jann.yaml', 'jann.override.yaml', 'jann.override.yml'];
    expect(spec.sources.toSorted()).toEqual(
      ['web.yaml', ...withOverrides, ...withOverrides.map((name) => `api/${name}`)].map((name) => `/p/${name}`).sort(),
    );
  });
});

test("relative paths start from the included file's directory", async () => {
  const { nodes } = await load({
    'jann.yaml': 'include: api/jann.yaml\ncwd: elsewhere',
    'api/jann.yaml': `parallel:
      - { name: a, run: x, logFile: a.log, watch: src, lock: { key: k, store: "sqlite:l.db", certs: tls } }
      - { name: b, run: x, cwd: sub, presence: { key: p, certs: { ca: ca.pem } } }`,
  });
  expect(nodes.a).toMatchObject({
    cwd: '/p/api',
    logFile: { stdout: { path: '/p/api/a.log' } },
    watch: { directory: '/p/api' },
    lock: { store: 'sqlite:/p/api/l.db', certs: '/p/api/tls' },
  });
  expect(nodes.b).toMatchObject({ cwd: '/p/api/sub', presence: { certs: { ca: '/p/api/ca.pem' } } });
});

test('a relative JANN_LOCK_STORE is one store for all, unless an included file sets its own', async () => {
  const { nodes } = await load({
    'jann.yaml': 'include: [a/jann.yaml, b/jann.yaml]\nenvFile: shared.env',
    'shared.env': 'JANN_LOCK_STORE=sqlite:l.db',
    'a/jann.yaml': 'run: x\nlock: k',
    'b/jann.yaml': 'run: x\nlock: k',
    'b/.env': 'JANN_LOCK_STORE=sqlite:l.db',
  });
  expect({ a: nodes.a.lock.store, b: nodes.b.lock.store }).toEqual({ a: 'sqlite:/p/l.db', b: 'sqlite:/p/b/l.db' });
});

describe('variables', () => {
  const FILES = {
    'jann.yaml': `include: [a/jann.yaml, b/jann.yaml]
env: { TOP: top }
envFile: shared.env
parallel: [{ name: own, run: x }]`,
    '.env': 'ROOT=1',
    'shared.env': 'SHARED=top',
    'a/jann.yaml': 'include: c/jann.yaml\nenvFile: more.env\nparallel: [{ name: one, run: x }]',
    'a/.env': 'A=${TOP}\nSHARED=a',
    'a/more.env': 'MORE=1',
    'a/c/jann.yaml': 'run: x',
    'b/jann.yaml': 'run: x\ndotenv: false',
    'b/.env': 'B=1',
  };

  test('each file has its own .env, and what the files around it name', async () => {
    const { env, said } = await load(FILES);
    expect(env('own')).toEqual({ ROOT: '1', SHARED: 'top', TOP: 'top' });
    expect(env('one')).toEqual({ A: 'top', SHARED: 'a', MORE: '1', TOP: 'top' });
    expect(env('c')).toEqual({ SHARED: 'top', MORE: '1', TOP: 'top' });
    expect(env('b')).toEqual({ SHARED: 'top', TOP: 'top' });
    expect(said).toEqual([]);
  });

  test('env files are read again at each start', async () => {
    const { env, disk } = await load(FILES);
    disk.set('/p/a/.env', 'A=new').set('/p/a/more.env', 'MORE=2');
    expect(env('one')).toMatchObject({ A: 'new', MORE: '2' });
  });

  test('--no-dotenv holds for all, and a bad line in an included .env is a warning', async () => {
    expect((await load(FILES, { dotenv: false })).env('one')).not.toHaveProperty('A');
    expect((await load({ ...FILES, 'a/.env': '\nnot a line' })).said).toEqual([expect.stringContaining('a/.env:2: ')]);
  });
});

test.each([
  [{ 'jann.yaml': '\ninclude: gone.yaml' }, '/p/jann.yaml:2: include: cannot read /p/gone.yaml: no such file'],
  [{ 'jann.yaml': 'include: { a: b }' }, '/p/jann.yaml:1: include: expected a path, or a list of paths'],
  [{ 'jann.yaml': 'include: ${X}' }, '/p/jann.yaml:1: include: the variable X is not defined'],
  [{ 'jann.yaml': 'include: Procfile' }, "/p/jann.yaml:1: include: /p/Procfile is another tool's file"],
  [{ 'jann.yaml': 'include:\n- a.yaml\n- ./a.yaml', 'a.yaml': 'run: x' }, 'jann.yaml:3: include: /p/a.yaml is in this'],
  [{ 'jann.yaml': 'parallel: [{ name: a, run: x, include: b }]' }, '"include" goes only at the top of the file'],
  [{ 'a.yaml': 'run: x\nport: none' }, '/p/a.yaml:2: port: '],
  [{ 'a.yaml': 'run: x\nneeds: b' }, '/p/a.yaml:2: needs: '],
  [{ 'a.yaml': 'run: x\ndotenv: perhaps' }, '/p/a.yaml:2: dotenv: '],
  [{ 'a.yaml': '# nothing' }, '/p/a.yaml:1: a manifest is a mapping'],
  [{ 'a.yaml': 'run: x\nforwardSignals: HUP' }, '/p/a.yaml:2: "forwardSignals" goes only at the top of the outermost'],
  [
    { 'a.yaml': 'include: jann.yaml' },
    '/p/a.yaml:1: include: this makes a cycle: /p/jann.yaml → /p/a.yaml → /p/jann.yaml',
  ],
  [
    { 'jann.yaml': 'include: a.yaml\nparallel:\n- { name: w, run: x }', 'a.yaml': 'run: x\nname: w' },
    '/p/jann.yaml:3: name: "w" is already the name of the member on line 2 of /p/a.yaml',
  ],
  [
    { 'jann.yaml': 'include:\n- a.yaml\n- x/a.yaml', 'a.yaml': 'run: x', 'x/a.yaml': 'run: x' },
    '/p/jann.yaml:3: name: "a" is already the name of the member on line 2; give the root of /p/x/a.yaml a name',
  ],
])('%j is refused', async (texts, problem) => {
  expect(await problemsOf({ 'jann.yaml': 'include: a.yaml', ...texts })).toEqual([expect.stringContaining(problem)]);
});

describe('the limits count all files together', () => {
  const twice = (text) => ({ 'jann.yaml': 'include: [a.yaml, b.yaml]', 'a.yaml': text, 'b.yaml': text });
  const tens = (name, item) => `x-${name}: &${name} [${Array(10).fill(item)}]\n`;
  const aliases = `${tens('a', 1) + tens('b', '*a') + tens('c', '*b') + tens('d', '*c') + tens('e', '*d')}`;

  test.each([
    ['levels', { 'jann.yaml': 'include: 0.yaml', ...many(40, (n) => [`${n}.yaml`, `include: ${n + 1}.yaml`]) }],
    ['4 MiB', twice(`run: x\n#${'-'.repeat(2_200_000)}`)],
    ['1000000 values', twice(`${aliases}x-f: [*e, *e, *e, *e]\nrun: x`)],
    ['more members', { 'jann.yaml': `include: [${'a.yaml,'.repeat(10_001)}]`, 'a.yaml': 'run: x' }],
    ['more members', { ...twice('run: x\nreplicas: 9999'), 'a.yaml': 'run: x\nreplicas: 2' }],
  ])('%s', async (limit, texts) => expect(await problemsOf(texts)).toEqual([expect.stringContaining(limit)]));

  test('a path that refers to too much text', async () => {
    const texts = { 'jann.yaml': `include: ${'${A:-${LONG}}'.repeat(100)}` };
    expect(await problemsOf(texts, { env: { A: 'a', LONG: 'a'.repeat(1_000_000) } })).toEqual([
      expect.stringContaining('more values to read than the limit'),
    ]);
  });

  test('files that each include the next two are each read once', async () => {
    const link = (n) => [`${n}.yaml`, n < 28 ? `include: [${n + 1}.yaml, ${n + 2}.yaml]\nrun: x` : 'run: x'];
    expect((await load({ 'jann.yaml': 'include: 0.yaml', ...many(30, link) })).nodes).toHaveProperty('29');
  });
});
