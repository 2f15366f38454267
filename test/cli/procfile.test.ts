import { describe, expect, test } from 'vitest';
import { until } from '../support/manifests.ts';
import { freePort, listening } from '../support/network.ts';
import { findProgram, lacks } from '../support/programs.ts';
import { sandbox } from '../support/sandbox.ts';
import { inTerminal } from '../support/terminal.ts';

/** Each entry reports what it was given. The first to see that all have reported ends the run. */
const REPORT = `#!/bin/sh
echo "$PS port=$PORT a=$A b=$B redis=$REDIS_PORT in=$(basename "$PWD")" | tee -a "$REPORTS"
until [ "$(wc -l < "$REPORTS")" -ge "$EXPECTED" ]; do sleep 0.02; done
[ "$PS" = "$FIRST" ] && sleep 0.2 && exit 7
exec sleep 300
`;
const PROCFILE = 'web: ./report\nredis: ./report\nworker: ./report\n';

describe.skipIf(lacks('foreman'))('beside foreman', () => {
  test.each([
    ['the defaults', '', 3, {}],
    ['a formation and a port', '-m all=1,web=2,worker=0 -p 21000', 3, {}],
    ['a formation without all', '-m web=2', 2, {}],
    ['one entry', 'redis', 1, {}, 'redis.1'],
    ["the caller's PORT", '', 3, {}, 'web.1', { PORT: '22000' }],
    [
      '.env over the caller',
      '',
      3,
      { '.env': 'PORT=23000\nA="from file"\nREDIS_PORT=6379' },
      'web.1',
      { PORT: '22000', A: 'caller', B: 'caller' },
    ],
    ['two env files', '-e one,two', 3, { '.env': 'REDIS_PORT=unread', one: 'A=1\nB=1', two: "B='2'" }],
    [
      '.foreman under the flags',
      '-p 24000',
      2,
      { '.foreman': 'formation: web=1,worker=1\nport: 25000\nenv: one\napp: shop', one: 'A=1' },
    ],
    [
      'another Procfile',
      '-f sub/Procfile.x',
      1,
      { 'sub/Procfile.x': 'web: ./report', 'sub/report': REPORT, '.env': 'A=top' },
    ],
    [
      'another root',
      '-d sub',
      1,
      { 'sub/Procfile': 'web: ./report', 'sub/report': REPORT, 'sub/.env': 'A=sub', '.env': 'A=top' },
    ],
  ])(
    'names, ports, variables and the exit code agree with %s',
    async (_, flags, count, files, first = 'web.1', env = {}) => {
      const box = sandbox({ Procfile: PROCFILE, report: REPORT, ...files });
      const outcomeOf = async (program) => {
        const options = {
          env: { ...env, REPORTS: box.path(`${program.length}.reports`), EXPECTED: String(count), FIRST: first },
        };
        const { code, stdout } = await box.shell(`${program} start ${flags}`, options).done;
        const lines = [...stdout.matchAll(/^\d\d:\d\d:\d\d (\S+) +\| (\S+ port=.*)$/gm)].map(
          ([, label, text]) => `${label}: ${text}`,
        );
        return { code, lines: lines.sort() };
      };
      const [theirs, ours] = await Promise.all([outcomeOf(findProgram('foreman')), outcomeOf('jann')]);
      expect([theirs.code, theirs.lines.length]).toEqual([7, count]);
      expect(ours).toEqual(theirs);
    },
  );

  test.each(['run printenv A', 'run -e other sh -c "echo \\$A; exit 4"', 'run web', 'run echo -e -- -f'])(
    '`%s` agrees',
    async (line) => {
      const box = sandbox({ Procfile: 'web: echo entry $A', '.env': 'A=dot', other: 'A=other' });
      const [theirs, ours] = await Promise.all(
        ['foreman', 'jann'].map((program) => box.shell(`${program} ${line}`).done),
      );
      expect([ours.code, ours.stdout, ours.stderr]).toEqual([theirs.code, theirs.stdout, '']);
    },
  );
});

test('release runs first, all output is on stdout, and Ctrl-C reaches the entries as SIGTERM', async () => {
  const box = sandbox({
    Procfile: 'web: node "$FIXTURES/member.js" web\nrelease: sleep 0.05; echo $PS >> log; echo oops >&2',
  });
  const run = await box.start(['start', '--no-timestamp']).sees('| up');
  const { code, stdout, stderr } = await run.stop('SIGINT');
  expect([code, stderr, box.lines('log')]).toEqual([130, '', ['release.1', 'web start', 'web SIGTERM', 'web exit']]);
  expect(stdout).toMatch(/^release\.1 \| oops$/m);
});

test('-t bounds the stop, and -c colours a pipe', async () => {
  const run = await sandbox({ Procfile: "web: trap '' TERM; echo up; sleep 300" })
    .start(['start', '-t', '0.1', '-c'])
    .sees(' up');
  expect(await run.stop()).toMatchObject({
    code: 137,
    stdout: expect.stringMatching(/\x1b\[36mweb\.1[\s\S]*did not stop within 0.1s/),
  });
});

test('`jann up` falls back to Procfile.dev and says so, and the control commands work on it', async () => {
  const box = sandbox({
    Procfile: 'never: false',
    'Procfile.dev': 'web: sleep 300\njob: echo $PS; sleep 300\nstray line',
    '.foreman': 'formation: web=1',
  });
  const run = await box.start().ready();
  expect(run.stderr).toMatch(/so this is Procfile.dev\n.*Procfile.dev:3: this line is skipped/);
  await box.jann('scale job=2');
  await run.sees('| job.2');
  expect([(await box.members())['job.2'].port, (await box.jann('down')).code]).toEqual([5101, 0]);
});

test('a taken port fails an entry that uses it, and is a warning for one that may not', async () => {
  const port = await listening(undefined, '127.0.0.1', await freePort());
  const start = (Procfile) => sandbox({ Procfile }).jann(`start -p ${port}`);
  expect((await start('web: echo $PORT')).code).toBe(1);
  expect(await start('worker: true')).toMatchObject({ code: 0, stdout: expect.stringContaining('is already in use') });
});

test('check draws a Procfile', async () => {
  const { code, stdout } = await sandbox({ Procfile: 'web: serve\nworker: work' }).jann('check -m all=1,web=2 -p 3000');
  expect([code, stdout]).toEqual([
    0,
    expect.stringMatching(/^Procfile is valid\n[\s\S]*web\.2 +run +serve +port 3001\n[\s\S]*port 3100\n$/),
  ]);
});

test.each([
  ['start wbe', {}, 'no entry "wbe" in Procfile (did you mean "web"?)'],
  ['start -m web', {}, 'expected NAME=COUNT'],
  ['start -m web=0', {}, 'leaves nothing to run'],
  ['start -e none', {}, 'cannot read none'],
  ['start -f none', {}, 'cannot read none'],
  ['start', { '.env': 'PORT=high' }, 'PORT is not a port number'],
  ['start', { '.foreman': '---\n:port: high' }, '.foreman:2:8: port: expected a port'],
  ['start', { Procfile: 'a: touch ran\njann: x' }, 'Procfile:2:1: name:'],
  ['run', {}, 'give the command'],
])('`jann %s` with %j starts nothing', async (line, files, message) => {
  const box = sandbox({ Procfile: 'web: touch ran', ...files });
  expect([await box.jann(line), box.exists('ran')]).toMatchObject([
    { code: 2, stderr: expect.stringContaining(message) },
    false,
  ]);
});

test('`jann run` leaves Ctrl-C on a terminal to its command', async () => {
  const box = sandbox();
  const terminal = inTerminal(box, `exec jann run sh -c 'trap "echo caught" INT; echo prompt; ${until('go')}'`);
  for (const seen of [/prompt/, /caught/]) await terminal.sees(seen).then(terminal.ctrlC);
  await terminal.sees(/caught[\s\S]*caught/);
  box.write('go');
  expect((await terminal.done).exitCode).toBe(0);
});

test('the file that .foreman names is a Procfile to up and init, whatever it is called', async () => {
  const box = sandbox({ '.foreman': 'procfile: services', services: 'web: echo served' });
  expect(await box.jann('up')).toMatchObject({ code: 0, stdout: expect.stringContaining('served') });
  expect(await box.jann('init')).toMatchObject({ code: 0, stderr: expect.stringContaining('from services') });
});
