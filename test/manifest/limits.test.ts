import { expect, test } from 'vitest';
import { loadManifest } from '../../src/manifest/load.ts';
import { filesInMemory } from '../../src/manifest/source/files.ts';
import { load, problemsOf } from '../support/load.ts';
import { project, sandbox } from '../support/sandbox.ts';

const times = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join('');
const heapOf = (mebibytes) => ({ env: { NODE_OPTIONS: `--max-old-space-size=${mebibytes}` } });
const keys = (count) => times(count, (n) => `k${n}: a, `);
const bigMember = (n) => `- { name: m${n}, run: x, env: { ${keys(45)} } }\n`;
const tenfold = (n) => `x-${n + 1}: &a${n + 1} { parallel: [${`*a${n},`.repeat(10)}] }\n`;
const TOO_MUCH = 'more values to read than the limit of 5000000';

test.each([
  ['values', { 'jann.yaml': `task: x\nx-a: [${'a,'.repeat(1_100_000)}]` }, 'limit of 1000000 values'],
  ['members', { 'jann.yaml': `parallel:\n${times(100_000, (n) => `- { name: m${n}, run: x }\n`)}` }, 'limit of 10000'],
  ['members with many values', { 'jann.yaml': `parallel:\n${times(10_001, bigMember)}` }, 'limit of 10000'],
  [
    'members in all files',
    { 'jann.yaml': `include: b\nparallel: [${'{},'.repeat(5000)}]`, b: `parallel:\n${times(9999, bigMember)}` },
    'limit of 10000',
  ],
  [
    'members from aliases, beside an include',
    { 'jann.yaml': `include: b\nx-0: &a0 {}\n${times(5, tenfold)}parallel: [${'*a5,'.repeat(6)}]`, b: 'run: x' },
    'limit of 10000',
  ],
  [
    'probes for an override to change',
    { 'jann.yaml': `run: x\nready: [${'{},'.repeat(3000)}]`, 'jann.override.yaml': `ready: { ${keys(3000)} }` },
    'limit of 1000000 values',
  ],
  ['entries', { Procfile: 'a:b\n'.repeat(1_000_000) }, 'limit of 10000'],
  ['levels', { 'jann.yaml': `run: ${'['.repeat(900_000)}` }, 'limit of 32 levels'],
  ['lines of a string', { 'jann.yaml': `run: |\n a${'\n'.repeat(1_500_000)} b` }, 'limit of 1 MiB'],
  ['anchors on one value', { 'jann.yaml': `run: ${'&a '.repeat(300_000)}` }, 'invalid YAML'],
])('too many %s are refused before they are built', async (_, files, expected) => {
  const result = await sandbox(files).run(['check'], heapOf(64));
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining(expected) });
});

test('values and blank lines within the limits take little memory', async () => {
  const box = project(`task: x\nx-a: [${'a,'.repeat(150_000)}]${'\n#'.repeat(400_000)}`);
  expect(await box.run(['check'], heapOf(64))).toMatchObject({ code: 0 });
});

test.each([
  ['replicas', `run: x\nreplicas: 10000\nenv:\n${times(1000, (n) => `  A${n}: b\n`)}`, TOO_MUCH],
  ['variables', `run: x\nenv:\n  A: ${'x'.repeat(1e6)}\n${times(100, (n) => `  B${n}: \${A}y\n`)}`, TOO_MUCH],
  ['a long command', `run: ${'x'.repeat(2 ** 20 + 1)}`, 'longer than the limit of 1 MiB'],
])('work that is multiplied by %s is refused', async (_, text, expected) => {
  expect((await problemsOf(text)).join()).toContain(expected);
});

test('sets that are too much to read only together are refused before most replicas are read', async () => {
  const sets = times(10, (n) => `- { name: m${n}, run: x, replicas: 1000, env: *env }\n`);
  const directories = [];
  const texts = new Map([['/jann.yaml', `x-env: &env { ${keys(520)} }\nparallel:\n${sets}`]]);
  // Each command that is read has its directory looked for.
  const files = { ...filesInMemory(texts), isDirectory: (path) => directories.push(path) > 0 };
  await expect(loadManifest('/jann.yaml', { env: {}, files })).rejects.toThrow(TOO_MUCH);
  expect(directories.length).toBeLessThanOrEqual(20);
});

test('members share a large env file, and the last of many files wins', async () => {
  const files = { big: times(20_000, (n) => `E${n}=1\n`), small: 'E0=3', last: 'E0=2' };
  const members = times(300, (n) => `- { name: m${n}, run: x, envFile: big }\n`);
  const { envOf } = await load(
    `parallel:\n${members}- { name: z, run: x, envFile: [big, ${'small, '.repeat(70)}last] }`,
    {
      files,
    },
  );
  expect(envOf('m299')).toMatchObject({ E0: '1', E19999: '1' });
  expect(envOf('z')).toMatchObject({ E0: '2', E19999: '1' });
});

test('many problems on one long line give a bounded report, with the caret in its place', async () => {
  const text = `{ task: x, ${keys(3000)}}`;
  const box = project(text);
  const { problems, incomplete } = JSON.parse((await box.jann('check --json')).stdout);
  expect({ count: problems.length, incomplete }).toEqual({ count: 1000, incomplete: true });
  const { column, excerpt, excerptColumn } = problems.at(-1);
  expect(excerpt).toHaveLength(240);
  expect(excerpt.slice(column - excerptColumn)).toMatch(/^k999: a/);
  const lines = (await box.jann('check')).stderr.trimEnd().split('\n');
  expect(lines.at(-1)).toBe('and at least 950 more problems');
  expect(lines.at(-3).slice(lines.at(-2).indexOf('^'))).toMatch(/^k49: a/);
});

test('a huge list of wrong items is reported by its first', async () => {
  expect(await problemsOf(`task: [${'[], '.repeat(11_000)}]`)).toEqual(['1:8 task: expected a single value']);
});

test("a password among a URL's parameters is masked", async () => {
  const box = project('{ env: { A: "postgres://db?user=me&password=s3cret&port=1" }, oops: a, task: x }');
  expect((await box.jann('check --json')).stdout).toContain('password=******&port');
});

test('a password is masked where the excerpt of a long line cuts its URL', async () => {
  const box = project(`{ env: { A: "postgres://me:${'s3cret'.repeat(30)}@db" }, oops: a, task: ${'x'.repeat(300)} }`);
  expect((await box.jann('check --json')).stdout).not.toContain('s3cret');
});

test.each([
  ['a tree', '{ run: "x\\e[2J", lock: "k\\e[2J" }'],
  ['a problem', '{ run: x, "k\\e[2J": a }'],
])('check escapes control characters in %s', async (_, text) => {
  const { stdout, stderr } = await project(text).jann('check');
  expect(stdout + stderr).toContain('k\\x1b[2J');
  expect(stdout + stderr).not.toContain('\x1b');
});

test("the yaml package's own tracing variables change nothing", async () => {
  const { stdout } = await project('run: x').run(['check', '--json'], { env: { LOG_TOKENS: '1', LOG_STREAM: '1' } });
  expect(JSON.parse(stdout).valid).toBe(true);
});
