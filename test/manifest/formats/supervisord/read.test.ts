import { describe, expect, test } from 'vitest';
import { errorsIn, load, MAIN } from './reading.ts';

const HERE = process.cwd();
const APP = '[program:app]\ncommand=app\n';
const app = async (keys, options) => (await load(APP + keys, options)).commands.app;

test("a program has supervisord's defaults, and its end stops nobody", async () => {
  const { root, commands, warnings, forwardSignals } = await load(`[supervisord]\nnodaemon=true\n${APP}`);
  expect({ ...root, warnings, forwardSignals }).toMatchObject({ keepAlive: true, warnings: [], forwardSignals: [] });
  expect(commands.app).toMatchObject({
    line: ['app'],
    cwd: HERE,
    essential: false,
    ready: [{ uptime: 1000 }],
    restart: { on: 'on-failure', limit: Infinity, delay: 0, startRetries: 3 },
    stop: { signal: 'SIGTERM', group: false },
    env: { SUPERVISOR_ENABLED: '1', SUPERVISOR_PROCESS_NAME: 'app', SUPERVISOR_GROUP_NAME: 'app' },
  });
});

test.each([
  ['autorestart=TRUE', { restart: { on: 'always' } }],
  ['autorestart: off\nStartRetries=999999999', { restart: { on: 'never', startRetries: 1_000_000 } }],
  ['startsecs=0', { readyKinds: undefined, restart: { maxDelay: 1000 } }],
  ['exitcodes=0, 2', { successCodes: [0, 2] }],
  ['autostart=no', { autostart: false }],
  ['stopsignal=3\nstopwaitsecs=70', { stop: { signal: 'SIGQUIT', timeout: 70_000 } }],
  ['user=nobody-here\numask=27', { user: 'nobody-here', userEnv: false, umask: 0o027 }],
  ['directory=no/such/place', { cwd: `${HERE}/no/such/place` }],
  ['serverurl=unix:///s', { env: { SUPERVISOR_SERVER_URL: 'unix:///s' } }],
  ['environment=A="say \\"hi\\"",B=x', { env: { A: 'say "hi"', B: 'x' } }],
  ['stdout_logfile=/proc/1/fd/7', { logFile: { stdout: { path: '/dev/fd/7' } } }],
  ['[DEFAULT]\nstartsecs=5', { ready: [{ uptime: 5000 }] }],
  ['[supervisord]\ndirectory=/srv\numask=077\nuser=web', { cwd: '/srv', umask: 0o077, user: 'web' }],
  ['directory=sub\n[supervisord]\ndirectory=/srv', { cwd: '/srv/sub' }],
  ['[supervisord]\ndirectory=/srv\nnodaemon=true', { cwd: HERE }],
])('%j', async (keys, expected) => {
  expect(await app(keys)).toMatchObject(expected);
});

test('jann expands nothing again, reads no .env, and shows a command as it was typed', async () => {
  const env = { SECRET: 'a${B}$$', B: 'b' };
  const keys = 'command=app %(ENV_SECRET)s ${B} \\$B\nenvironment=C="%(ENV_SECRET)s",D="\\${B}"';
  const { commands, spec } = await load(APP + keys, { env, files: { '.env': 'E=1' } });
  expect(commands.app).toMatchObject({
    line: ['app', 'a${B}$$', '${B}', '$B'],
    env: { C: 'a${B}$$', D: '\\${B}' },
    written: 'app %(ENV_SECRET)s ${B} \\$B',
  });
  expect(spec.dotenv).toBeUndefined();
});

describe('logs', () => {
  const file = (name, more = {}) => ({ path: `${HERE}/${name}`, maxSize: 50 * 2 ** 20, keep: 10, ...more });

  test.each([
    ['AUTO', 'labelled'],
    ['syslog', 'labelled'],
    ['NONE', 'none'],
    ['/dev/null', 'none'],
    ['/dev/stdout', 'raw'],
    ['/dev/fd/1', 'raw'],
    ['/proc/1/fd/1', 'raw'],
    ['/proc/self/fd/2', 'raw-stderr'],
    ['/dev/stderr', 'raw-stderr'],
  ])('%s is printed as %s, and is no file', async (target, stdout) => {
    const { print, logFile } = await app(`stdout_logfile=${target}\nstderr_logfile=/dev/stdout`);
    expect({ print, logFile }).toEqual({ print: { stdout, stderr: 'raw-stdout' }, logFile: undefined });
  });

  test('a file takes the place of printing, with its own rotation', async () => {
    const keys = 'stdout_logfile=o\nstderr_logfile=~/e\nstderr_logfile_maxbytes=0';
    expect(await app(keys, { env: { HOME: HERE } })).toMatchObject({
      print: { stdout: 'none', stderr: 'none' },
      logFile: { stdout: file('o'), stderr: { path: `${HERE}/e`, maxSize: undefined } },
    });
    const merged = await app(
      'stdout_logfile=o\nredirect_stderr=1\nstdout_logfile_maxbytes=2kb\nstdout_logfile_backups=0',
    );
    expect(merged).toMatchObject({ mergeStreams: true, logFile: { stdout: file('o', { maxSize: 2048, keep: 0 }) } });
  });
});

describe('includes', () => {
  const main = '[include]\nfiles=conf.d/*.conf missing/[a-c]?.ini';
  const files = {
    'conf.d/b.conf': '[program:app]\ncommand=%(here)s/b\nstdout_logfile=log\n[include]\nfiles=x',
    'conf.d/a.conf': '[program:app]\ncommand=a\nstartsecs=2',
    'conf.d/.hidden.conf': 'not read',
    'over.conf': '[program:app]\nstartsecs=3',
  };

  test('are read in sorted order, and only %(here)s is relative to them', async () => {
    const { commands, warnings, spec } = await load(main, { files });
    expect(commands.app).toMatchObject({
      line: [`${HERE}/conf.d/b`],
      ready: [{ uptime: 2000 }],
      logFile: { stdout: { path: `${HERE}/log` } },
    });
    expect(warnings).toEqual([
      'conf.d/b.conf:4: an included file cannot include others, so this section is ignored',
      'supervisord.conf:2: files: no file matches missing/[a-c]?.ini',
    ]);
    expect(spec.sources).toEqual(expect.arrayContaining([MAIN, `${HERE}/conf.d/*.conf`, `${HERE}/conf.d/a.conf`]));
  });

  test('come before overrides', async () => {
    const { commands, spec } = await load(main, { files, overrides: ['over.conf'] });
    expect(spec.overrides).toEqual(['over.conf']);
    expect(commands.app.ready).toMatchObject([{ uptime: 3000 }]);
  });

  test('have their own errors', async () => {
    expect(await errorsIn(main, { files: { ...files, 'conf.d/c.conf': '\n[program:app]\npriority=high' } })).toEqual([
      'conf.d/c.conf:3: priority: expected a whole number',
    ]);
  });
});

test('names that jann cannot have are changed', async () => {
  const names = ['jann', 'a@b', 'a+b', '-x', 'n'.repeat(70)];
  const { commands, warnings } = await load(names.map((name) => `[program:${name}]\ncommand=x\n`).join(''));
  expect(Object.keys(commands)).toEqual(['_x', 'a_b', 'a_b-2', 'jann-2', 'n'.repeat(64)]);
  expect(commands['jann-2'].env.SUPERVISOR_PROCESS_NAME).toBe('jann');
  expect(warnings).toHaveLength(names.length);
});

test.each([
  [
    'command=sh -c "a ; b"',
    '3: command: a quote is never closed (" ;" and " #" begin a comment, even in quotes), so it',
  ],
  ['command=a\n  b && c', '4: command: no shell runs, so "&&" is passed'],
  ['command=a \\\n  b', '3: command: a backslash at the end of a line'],
  ['command=date +%s', '3: command: supervisord puts all its variables in place of this "%"'],
  ['environment=Z=1,\n  A=a b', '4: environment: A is cut short'],
  ['environment=A=a#b', '3: environment: A is cut short'],
  ['environment=PATH="/x:$PATH"', '3: environment: PATH keeps its "$" as plain text'],
  ['  autostart=false', '3: this line is indented, so it is part of the value of "command"'],
  ['autorestrat=true', '3: the key "autorestrat" is ignored, as under supervisord (did you mean "autorestart"?)'],
  ['[progam:x]', '3: the section [progam:x] is ignored'],
  ['command="app --flag"', '3: command: the quotes make all this the name of a program'],
  ['directory="/srv"', '3: directory: the quotes are part of the value'],
  ['killasgroup=false', '3: killasgroup: jann kills all'],
  ['stopwaitsecs=99999999', "3: stopwaitsecs: this is shortened to jann's limit"],
  ['stdout_syslog=true', '3: stdout_syslog: jann does not write to syslog'],
  ['stderr_events_enabled=true', '3: stderr_events_enabled: jann has no event listeners'],
  ['redirect_stderr=true\nstderr_logfile=e', '4: stderr_logfile: this is ignored with redirect_stderr'],
  ['[eventlistener:e]\ncommand=e\nevents=TICK_5', '3: [eventlistener:e] is not started'],
  ['[fcgi-program:f]\ncommand=f\nautostart=false', '3: [fcgi-program:f] needs a listening socket'],
  ['[supervisord]\nminfds=65536', '4: minfds: jann raises no limit'],
  ['user=root\n[supervisord]\nuser=web', '3: user: jann runs the program as this user'],
  ['[program:b]\ncommand=b\n[group:app]\nprograms=b', '5: another group or program has this name'],
  ['[program:b]\ncommand=b\npriority=1\n[group:g]\nprograms=app,b', '7: programs: these are spawned in this order'],
  ['[program:b]\ncommand=b\nprocess_name=app\n[group:g]\nprograms=app,b', '1: process_name: a later process'],
])('%j is a warning', async (keys, warning) => {
  const { warnings } = await load(APP + keys);
  expect(warnings.filter((line) => !line.endsWith('there is no program to run'))).toEqual([
    expect.stringContaining(`supervisord.conf:${warning}`),
  ]);
});

test("all that concerns only supervisord's own server and files is one warning", async () => {
  const own =
    '[supervisord]\npidfile=p\nlogfile=/dev/null\nloglevel=info\n[inet_http_server]\npassword=x\n[supervisorctl]';
  expect((await load(APP + own)).warnings).toEqual([
    'supervisord.conf:4: jann has its own control socket and log, and does not use pidfile, [inet_http_server] and [supervisorctl]',
  ]);
});

test.each([
  ['junk', '3: expected KEY=VALUE'],
  ['[program:b]', '3: this section needs a "command"'],
  ['command=a\n  %(ENV_SECRE)s', '4: command: the variable SECRE is not defined (did you mean "SECRET"?)'],
  ['command=a %(SECRET)s', '3: command: there is no %(SECRET)s here; a variable is written %(ENV_SECRET)s'],
  ['command=date +%Y', '3: command: expected %(NAME)s; write %% for a plain "%"'],
  ['command=%(here)/x', '3: command: expected %(here)s'],
  ['command=%(here)99999999999s', '3: command: this is longer than the limit of 1 MiB'],
  ['startsecs=%(ENV_SECRET)s', '3: startsecs: expected a whole number'],
  ['environment=A=1,%(ENV_SECRET)s', '3: environment: expected NAME="VALUE"'],
  ['autostart="true"', '3: autostart: expected true or false, without quotes'],
  ['exitcodes=256', '3: exitcodes: expected exit codes from 0 to 255'],
  ['stopsignal=TERN', '3: stopsignal: expected the name of a signal'],
  ['stopasgroup=true\nkillasgroup=false', '4: killasgroup: this cannot be false'],
  ['numprocs=2', '3: numprocs: with more than one, process_name must have'],
  ['numprocs=10001', '3: there are more members than the limit of 10000'],
  ['[group:g]\nprograms=ap', '4: programs: there is no [program:ap] (did you mean "app"?)'],
  ['[include]', '3: this section needs "files"'],
  ['[fcgi-program:f]\ncommand=f', '3: [fcgi-program:f] needs a listening socket'],
])('%j is an error, which quotes no variable', async (keys, error) => {
  const errors = await errorsIn(APP + keys, { env: { SECRET: 'hunter2' } });
  expect(errors).toEqual([expect.stringContaining(`supervisord.conf:${error}`)]);
  expect(errors.join()).not.toContain('hunter2');
});

test('an empty file is an error, so that a reload in the middle of a save stops nothing', async () => {
  expect(await errorsIn('')).toEqual(['supervisord.conf:1: there is no section, such as [program:web]']);
});

test('warnings, errors and work are bounded', async () => {
  const keys = Array.from({ length: 2000 }, (_, index) => `key${index}`);
  const { warnings } = await load(APP + keys.map((key) => `${key}=1\n`).join(''));
  expect(warnings.slice(50)).toEqual(['supervisord.conf: there are more warnings than these 50']);
  expect(await errorsIn(APP + keys.join('\n'))).toHaveLength(1000);
  const huge = `numprocs=10000\nprocess_name=%(process_num)d\ncommand=${'x'.repeat(500_000)}`;
  expect(await errorsIn(APP + huge)).toEqual([expect.stringContaining('more values to read than the limit')]);
});
