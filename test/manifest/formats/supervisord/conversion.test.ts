import { expect, test } from 'vitest';
import { loadManifestText } from '../../../../src/manifest/load.ts';
import { convert, load, outline } from './reading.ts';

const APP = '[program:app]\ncommand=app\n';
const NUMBERED = 'process_name=%(program_name)s_%(process_num)02d\n';
const first = async (keys, options) => (await convert(APP + keys, options)).root.parallel[0];

test('a plain program keeps only what differs from the defaults of a manifest', async () => {
  const noise = 'autostart=true\nstopsignal=TERM\nstopwaitsecs=10\nexitcodes=0\nnumprocs=1\nstopasgroup=true';
  expect(await convert(`[supervisord]\nnodaemon=true\nuser=root\n${APP}${noise}`)).toEqual({
    root: {
      essential: 'false',
      keepAlive: 'true',
      parallel: [
        {
          name: 'app',
          run: 'app',
          ready: { uptime: '1s' },
          restart: { on: 'on-failure', limit: 'unlimited', delay: '0s', startRetries: '3' },
        },
      ],
    },
    problems: [],
    warnings: ['supervisord.conf:4: the programs no longer get the variables SUPERVISOR_*'],
  });
});

test.each([
  ['app --port=80 x', 'app --port=80 x'],
  ['app "two words" $HOME', ['app', 'two words', '$$HOME']],
  ['/bin/sh -c "a && echo $B"', 'a && echo $B'],
  ['app --key=%(ENV_KEY)s "%(ENV_OPTIONS)s"', ['app', '--key=${KEY}', '${OPTIONS}']],
  ["app %(ENV_OPTIONS)s '$x %(ENV_KEY)s' *", 'exec app ${OPTIONS?} "\\$x ${KEY?}" "*"'],
  ['%(here)s/bin/app', './bin/app'],
])('command=%s', async (command, run) => {
  expect((await first(`command=${command}`, { env: { KEY: 'k', OPTIONS: '-a -b' } })).run).toEqual(run);
});

test('no value of a variable is in the result, whichever key refers to it', async () => {
  const keys =
    `user directory stdout_logfile stdout_logfile_maxbytes startsecs startretries stopwaitsecs stopsignal umask
    numprocs autostart priority autorestart exitcodes process_name`.split(/\s+/);
  const text = `${APP}environment=A=%(ENV_N)s\n${keys.map((key) => `${key}=%(ENV_N)s\n`).join('')}`;
  const converted = await convert(text, { env: { N: '177' } });
  expect(JSON.stringify(converted)).not.toContain('177');
  expect(converted.root.parallel[0]).toMatchObject({ env: { A: '${N}' }, user: '${N}', cwd: '${N}', replicas: '${N}' });
  expect(converted.warnings.filter((line) => line.includes('left at its default'))).toEqual(
    ['priority', 'autorestart', 'exitcodes'].map((key) => expect.stringContaining(key)),
  );
});

test('%(here)s is relative to where each path is used', async () => {
  const { root } = await convert(
    `[supervisord]\nenvironment=LIB="%(here)s/lib"\n${APP}directory=%(here)s/web\ncommand=%(here)s/run\nstdout_logfile=%(here)s/logs/out`,
  );
  expect(root.env).toEqual({ LIB: './lib' });
  expect(root.parallel[0]).toMatchObject({
    run: '../run',
    cwd: 'web',
    env: { LIB: '../lib' },
    logFile: { stdout: { path: 'logs/out' } },
  });
});

test('a one-shot is a task, with a warning since that is a guess', async () => {
  expect((await convert(`${APP}startsecs=0\nautorestart=false`)).warnings).toContain(
    'supervisord.conf:3: startsecs: this looks like a one-shot, so it is a task; make it a "run" if it never ends',
  );
  expect(await first('startsecs=0\nautorestart=false\nstopasgroup=1')).toEqual({ name: 'app', task: 'app' });
  expect(await first('startsecs=0\nautorestart=true')).toHaveProperty('run');
});

test('numprocs is replicas only where that is the same', async () => {
  expect(await first(`${NUMBERED}numprocs=3`)).toMatchObject({ name: 'app', replicas: '3' });
  const numbered = `${NUMBERED}numprocs=2\ncommand=app "%(process_num)d"\n`;
  expect(await first(`${numbered}numprocs_start=1`)).toMatchObject({ run: ['app', '${JANN_REPLICA}'], replicas: '2' });
  expect((await first(numbered)).parallel).toMatchObject([
    { name: 'app:app_00', run: 'app 0' },
    { name: 'app:app_01', run: 'app 1' },
  ]);
});

test('the order is that of the file, unless there are priorities', async () => {
  const order = async (keys) => {
    const { stopOrder, parallel } = (await convert(`[program:web]\ncommand=web\n${APP}${keys}`)).root;
    return { stopOrder, names: parallel.map(({ name }) => name) };
  };
  expect(await order('')).toEqual({ stopOrder: undefined, names: ['web', 'app'] });
  expect(await order('priority=1')).toEqual({ stopOrder: 'reverse', names: ['app', 'web'] });
});

test('the result is a manifest that starts the same as the file does', async () => {
  const env = { KEY: 'a$b' };
  const text = `${APP}command=app "%(ENV_KEY)s" '\${x}'\ndirectory=/srv\nuser=web\numask=2\nexitcodes=0,2\nstopsignal=QUIT
environment=A="%(ENV_KEY)s $1"\nstdout_logfile=/dev/stdout\nstderr_logfile=/var/log/app\nautorestart=true`;
  const converted = outline(await loadManifestText(JSON.stringify((await convert(text, { env })).root), { env }));
  const { written, daemon, env: variables, ...same } = (await load(text, { env })).commands.app;
  expect(converted.commands.app).toMatchObject({ ...same, env: { A: variables.A } });
});

test('a variable that gives several words goes through a shell, which matches no files', async () => {
  const { run } = await first('command=app %(ENV_OPTS)s', { env: { OPTS: '--only *.conf' } });
  expect(run).toBe('set -f; exec app ${OPTS?}');
});
