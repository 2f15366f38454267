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
      const PATH = `${box.path('bin')}:${box.env.PATH}`;
      const env = { REDIS_PORT: '7000', ...variables, SEEN: box.path(`${command}.seen`), PATH };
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

describe("from supervisord's file", () => {
  const CONF = `[supervisord]
[program:show]
command=sh -c 'echo "$(pwd -P) $KEY"'
directory=%(here)s/app
environment=KEY="%(ENV_SECRET)s"
stdout_logfile=%(here)s/show.log
autorestart=false
startsecs=0
`;
  const withSecret = { env: { SECRET: 'hunter2' } };

  test('in another directory keeps its paths, and refers to variables', async () => {
    const box = sandbox({ 'etc/supervisord.conf': CONF, 'etc/app/x': '' });
    expect(await box.run(['init', '-f', 'etc'], withSecret)).toMatchObject({ code: 0 });
    expect(box.read('jann.yaml')).not.toMatch(new RegExp(`hunter2|${box.dir}`));
    expect(await box.run(['up', '--', 'true'], withSecret)).toMatchObject({ code: 0 });
    expect(box.read('etc/show.log')).toBe(`${box.path('etc/app')} hunter2\n`);
  });

  test('keeps a result that cannot run here, and says why', async () => {
    const box = sandbox({ 'supervisord.conf': CONF, 'app/x': '' });
    expect(await box.jann('init')).toMatchObject({ code: 1, stderr: expect.stringContaining('SECRET is not defined') });
    expect(await box.run(['check'], withSecret)).toMatchObject({ code: 0 });
  });

  test('does not start a command without a variable that it refers to', async () => {
    const box = sandbox({ 'supervisord.conf': '[program:a]\ncommand=touch ran %(ENV_MORE)s\nstartretries=0' });
    await box.jann('init');
    const run = box.start();
    await run.sees(/MORE: parameter/);
    await run.stop();
    expect(box.exists('ran')).toBe(false);
  });

  test('writes nothing if that is invalid', async () => {
    const box = sandbox({ 'supervisord.conf': `${CONF}stopwaitsecs=soon\n` });
    expect(await box.jann('init')).toMatchObject({ code: 2, stderr: expect.stringContaining('supervisord.conf:9') });
    expect(box.exists('jann.yaml')).toBe(false);
  });
});

test("finds process-compose's file with its override, and writes no value from .env", async () => {
  const box = sandbox({
    'process-compose.yaml': 'processes:\n  show:\n    command: echo "$$KEY $$MODE"\n    environment: ["KEY=${SECRET}"]',
    'process-compose.override.yaml': 'processes:\n  show:\n    environment: [MODE=local]',
    '.env': 'SECRET=hunter2',
  });
  expect(await box.jann('init')).toMatchObject({ code: 0, stderr: expect.stringContaining('SIGKILL after 10s') });
  expect(box.read('jann.yaml')).not.toContain('hunter2');
  expect((await box.jann('up --raw')).stdout).toBe('hunter2 local\n');
});
