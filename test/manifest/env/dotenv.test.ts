import { describe, expect, test } from 'vitest';
import { load, problemsOf } from '../../support/load.ts';

async function read(files, { manifest = 'run: x', env = {} } = {}) {
  const { envOf, manifest: loaded } = await load(manifest, { files, env });
  return { env: envOf('main'), warnings: loaded.warnings.map(({ line, message }) => `${line}: ${message}`) };
}

describe('a .env that nobody named', () => {
  test.each([
    ['FROM="The Shop" <shop@example.test>', { FROM: '"The Shop" <shop@example.test>' }],
    ['3D_MODE=on', { '3D_MODE': 'on' }],
    ['JSON="{"k":"a\\nb"}" # why', { JSON: '{"k":"a\nb"}' }],
    ['A="x";\nB=2', { A: '"x";', B: '2' }],
    ["A='it\\'s'", { A: "it\\'s" }],
    ['DIR="C:\\dir\\"\nB="2"', { DIR: 'C:\\dir\\', B: '2' }],
    ['A=`say "it\'s"\n${B}`', { A: 'say "it\'s"\n${B}' }],
  ])('reads %j as dotenv does', async (text, env) => {
    expect(await read({ '.env': text })).toEqual({ env, warnings: [] });
  });

  test.each([
    ['hunter2', {}, 'this line is skipped'],
    ['B="hunter2', { B: '"hunter2' }, 'never closed'],
    ['B=x${hunter2}', { B: 'x${hunter2}' }, 'kept as written'],
    ['B=x${*hunter2', { B: 'x${*hunter2' }, 'kept as written'],
    ['B=hunter2é', {}, 'not UTF-8'],
  ])('warns of %j by its line, and goes on', async (line, more, words) => {
    const { env, warnings } = await read({ '.env': Buffer.from(`A=1\n${line}\nC=3`, 'latin1') });
    expect(env).toEqual({ A: '1', C: '3', ...more });
    expect(warnings).toEqual([expect.stringMatching(`^2: .*${words}`)]);
    expect(warnings[0]).not.toContain('hunter2');
  });

  test('is skipped if it is no text, as when it is encrypted', async () => {
    const { env, warnings } = await read({ '.env': Buffer.from('\0\0CRYPT\0A=1') });
    expect({ env, warnings }).toEqual({ env: {}, warnings: [expect.stringContaining('not UTF-8 or UTF-16 text')] });
  });

  test('is read to its end, however many lines make no sense', async () => {
    const { env, warnings } = await read({ '.env': `${'?\n'.repeat(2000)}A=1` });
    expect({ env, warnings: warnings.length }).toEqual({ env: { A: '1' }, warnings: 50 });
  });

  test('may refer to a port without a warning', async () => {
    const { env, warnings } = await read({ '.env': 'A=${MAIN_PORT}' }, { manifest: 'run: x\nport: auto' });
    expect({ a: env.A, warnings }).toEqual({ a: '40000', warnings: [] });
  });

  test('is left alone with `dotenv: false`, unless it is named', async () => {
    expect(await read({ '.env': 'A=1\n?' }, { manifest: 'run: x\ndotenv: false' })).toEqual({ env: {}, warnings: [] });
    const named = await read({ '.env': 'A=1' }, { manifest: 'run: x\ndotenv: false\nenvFile: .env' });
    expect(named.env).toEqual({ A: '1' });
  });

  test('cannot itself say whether it is read', async () => {
    const problems = await problemsOf('run: x\ndotenv: ${USE}', { files: { '.env': 'USE=false' } });
    expect(problems).toEqual([expect.stringContaining('dotenv: the variable USE is not defined')]);
  });
});

describe('.env.local', () => {
  const files = { '.env': 'SAME=1\nAPI=shared\nONLY=1', '.env.local': 'SAME=1\nAPI=mine\nMORE=1' };

  test('is not read, and the names that .env masks in it are warned of', async () => {
    const { env, warnings } = await read(files);
    expect(env).toEqual({ SAME: '1', API: 'shared', ONLY: '1' });
    expect(warnings).toEqual([expect.stringMatching(/^2: this masks API in \S*\.env\.local, .*dotenv: false/)]);
  });

  test.each([
    ['.env is not read', { manifest: 'run: x\ndotenv: false' }],
    ['it is named', { manifest: 'run: x\nenvFile: .env.local' }],
    ['the caller has the name', { env: { API: 'caller' } }],
  ])('is not masked when %s', async (_, options) => {
    expect((await read(files, options)).warnings).toEqual([]);
  });
});

describe('an optional env file', () => {
  test('may be missing, alone or in a list', async () => {
    const list = 'run: x\nenvFile: [a.env, { path: none.env, optional: true }, { path: b.env, optional: true }]';
    expect((await read({ 'a.env': 'A=a\nB=a', 'b.env': 'B=b' }, { manifest: list })).env).toEqual({ A: 'a', B: 'b' });
    expect((await read({}, { manifest: 'run: x\nenvFile: { path: none/x, optional: true }' })).env).toEqual({});
  });

  test.each([
    ['{ path: bad.env, optional: true }', 'expected NAME=value'],
    ['{ path: none.env }', 'envFile: cannot read'],
    ['{ optional: true }', 'envFile.path: this is required'],
    ['[{ path: none.env, optinal: true }]', 'did you mean "optional"'],
    ['{ path: "${NONE}" }', 'the variable NONE is not defined'],
  ])('%s is refused', async (value, words) => {
    const problems = await problemsOf(`run: x\nenvFile: ${value}`, { files: { 'bad.env': '?' } });
    expect(problems).toContainEqual(expect.stringContaining(words));
  });
});
