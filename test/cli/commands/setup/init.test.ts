import { describe, expect, test } from 'vitest';
import { sandbox } from '../../../support/sandbox.ts';

describe('from a Procfile, `jann up` gives each process what `jann start` did', () => {
  /** Each records what it has, and ends once all `count` have. */
  const record = (count) => `#!/bin/sh
echo "$PS port=$PORT in=$(pwd -P) a=$A redis=$REDIS_PORT args=$*" >> "$SEEN"
[ "$PS" = release.1 ] || until [ "$(wc -l < "$SEEN")" -ge ${count} ]; do sleep 0.02; done`;
  const PROCFILE = 'web: record\nrelease: record\nredis: record $PORT\nworker: record $PS';

  test.each([
    ["the caller's PORT", 4, { Procfile: PROCFILE }, { PORT: '26300' }],
    [
      'a .env that wins over the caller',
      5,
      { Procfile: PROCFILE, '.env': 'PORT=26700\nA=file\nREDIS_PORT=6379', '.foreman': 'formation: all=1,web=2' },
      { A: 'caller', PORT: '1' },
    ],
    ['a .env with a bad line', 4, { Procfile: PROCFILE, '.env': 'PORT=27100\nnot a line\nA=file' }, {}],
    [
      'all of .foreman',
      3,
      {
        'conf/processes': PROCFILE,
        '$app/x': '',
        'a.env': 'A=a',
        'b.env': 'A=${A}b',
        '.env': 'REDIS_PORT=1',
        '.foreman': 'procfile: conf/processes\nroot: $app\nenv: a.env,b.env\nport: 27500\nformation: web=1,worker=2',
      },
      { PORT: '1' },
    ],
    ['a root', 4, { 'app/Procfile': PROCFILE, 'app/.env': 'A=app', '.foreman': 'root: app\nport: 27900' }, {}],
  ])('with %s', async (_, count, files, variables) => {
    const box = sandbox({ ...files, 'bin/record': record(count) });
    const run = async (command) => {
      const env = { ...variables, SEEN: box.path(`${command}.seen`), PATH: `${box.path('bin')}:${box.env.PATH}` };
      expect(await box.run([command], { env }), command).toMatchObject({ code: 0 });
      return box.lines(`${command}.seen`).sort();
    };
    const before = await run('start');
    await run('init');
    expect(before).toHaveLength(count);
    expect(await run('up')).toEqual(before);
  });
});

test('carries over how to stop, follows PORT, and says what it leaves behind', async () => {
  const box = sandbox({ Procfile: 'web: serve', '.foreman': 'timeout: 2\ntimestamp: true', '.env': 'KEY=hunter2' });
  expect((await box.jann('init')).stderr).toContain('"timestamp" in .foreman is not carried over');
  expect(box.read('jann.yaml')).toContain('stop: { signal: SIGTERM, timeout: 2s }');
  expect(box.read('jann.yaml')).not.toContain('hunter2');
  expect((await box.run(['check'], { env: { PORT: '8080' } })).stdout).toContain('port 8080');
});

test('takes package.json from another directory', async () => {
  const box = sandbox({ 'ui/package.json': '{ "scripts": { "dev": "vite" } }', 'ui/yarn.lock': '' });
  expect((await box.jann('init -f ui')).code).toBe(0);
  expect(box.read('jann.yaml')).toMatch(/^cwd: ui$[\s\S]*run: yarn run dev/m);
});

test.each([
  ['gone.conf', 'cannot read gone.conf'],
  ['ci.yaml', 'a manifest needs no converting'],
  ['empty', 'there is nothing to convert in empty'],
])('writes nothing for -f %s', async (file, message) => {
  const box = sandbox({ 'ci.yaml': 'run: x', 'empty/x': '' });
  expect(await box.jann('init -f', file)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  expect(box.exists('jann.yaml')).toBe(false);
});
