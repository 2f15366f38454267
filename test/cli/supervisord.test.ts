import { chmodSync, copyFileSync, mkdirSync, readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { isAlive } from '../support/processes.ts';
import { findProgram, lacks, lacksRoot } from '../support/programs.ts';
import { fixture, sandbox } from '../support/sandbox.ts';

const HEAD = '[supervisord]\nnodaemon=true\nsilent=true\nchildlogdir=%(here)s\n';
const RECORD = 'command=%(ENV_RECORDS)s/record.sh';
const PATIENCE = { timeout: 20_000 };

/** Each runs etc/supervisord.conf in the foreground. None of the files has a server. */
const TOOLS = {
  supervisord: (box, options) => box.spawn(findProgram('supervisord'), ['-c', 'etc/supervisord.conf'], options),
  jann: (box, options) => box.start(['up', '-f', 'etc/supervisord.conf'], options),
};

/** Runs the files under one tool until each process has had its `starts`, and stops it. Gives what can be seen of that. */
async function observe(start, { conf, files = {}, starts, until = async () => {} }) {
  const box = sandbox({ 'etc/supervisord.conf': HEAD + conf.replace(/^ {4,6}/gm, ''), '.env': 'V_DOTENV=1', ...files });
  for (const directory of ['records', 'logs', 'work']) mkdirSync(box.path(directory));
  for (const directory of ['.', 'records']) chmodSync(box.path(directory), 0o777);
  copyFileSync(fixture('record.sh'), box.path('records/record.sh'));
  const run = start(box, { env: { RECORDS: box.path('records'), V_CALLER: 'two words', V_DOLLAR: '${HOME}' } });
  const inside = (directory, ending, read) =>
    Object.fromEntries(
      readdirSync(box.path(directory))
        .filter((name) => name.endsWith(ending))
        .map((name) => [name.slice(0, name.length - ending.length), read(`${directory}/${name}`)]),
    );
  const pids = () => inside('records', '.pids', (path) => box.lines(path).map(Number));
  const counts = () => inside('records', '.pids', (path) => box.lines(path).length);
  await expect.poll(counts, PATIENCE).toEqual(starts);
  await until(box, pids);
  const { code, stdout, stderr } = await run.stop();
  const programsLines = (text) => (text.match(/^(out|err) of .*/gm) ?? []).sort();
  return {
    code,
    starts: counts(),
    // Pids show the order of spawns, which the programs' own notes would not.
    spawnOrder: Object.keys(pids()).sort((a, b) => distance(pids()[a][0], run.pid) - distance(pids()[b][0], run.pid)),
    stops: box.lines('records/stops'),
    facts: inside('records', '.facts', (path) => box.read(path).replaceAll(box.dir, '')),
    logs: inside('logs', '', box.read),
    printed: { stdout: programsLines(stdout), stderr: programsLines(stderr) },
  };
}

/** How long after `first` a pid was given out, even if the numbers have wrapped round since. */
const distance = (pid, first) => (pid > first ? pid : pid + 2 ** 22) - first;

async function compare(scenario, tools = TOOLS) {
  const [theirs, ours] = await Promise.all([observe(tools.supervisord, scenario), observe(tools.jann, scenario)]);
  expect(ours).toEqual(theirs);
  return ours;
}

describe.skipIf(lacks('supervisord'))('the same as under supervisord', () => {
  test('arguments, variables, directories and masks', async () => {
    const { facts } = await compare({
      conf: `
      environment=V_GLOBAL="g",V_BOTH=global
      [include]
      files=conf.d/*.conf
      [program:plain]
      ${RECORD} stay $HOME * a;b "x  y" '' %(ENV_V_CALLER)s %(ENV_V_DOLLAR)s %(ENV_V_BOTH)s 100%% ; a comment
        %(here)s
      environment=V_BOTH="1,2",V_URL=http://x/y?V_Z=1
      directory=work
      umask=027
      `,
      files: {
        'etc/conf.d/more.conf': `[program:many]\n${RECORD} stay %(here)s %(process_num)02d/%(numprocs)d\nprocess_name=m%(process_num)d\nnumprocs=2\nstopwaitsecs=5`,
      },
      starts: { 'plain.plain': 1, 'many.m0': 1, 'many.m1': 1 },
    });
    expect(facts['plain.plain']).toContain('[$HOME]\n[*]\n[a;b]\n[x  y]\n[]\n[two]\n[words]\n[${HOME}]\n[1,2]\n[100%]');
    expect(facts['many.m1']).toContain('[/etc/conf.d]\n[01/2]');
  });

  test('the order of spawns and of stops', async () => {
    const program = (name, keys = '') => `[program:${name}]\n${RECORD} stay\nstartsecs=60\n${keys}\n`;
    const { spawnOrder, stops, code } = await compare({
      conf: `${program('b')}${program('a', 'stopsignal=INT')}${program('first', 'priority=1')}${program('y')}${program('x')}
      ${program('idle', 'autostart=false')}[group:g]\nprograms=y,x\npriority=5`,
      starts: { 'first.first': 1, 'g.y': 1, 'g.x': 1, 'a.a': 1, 'b.b': 1 },
    });
    expect({ spawnOrder, stops, code }).toEqual({
      spawnOrder: ['first.first', 'g.y', 'g.x', 'a.a', 'b.b'],
      stops: ['b stay', 'a INT', 'g stay', 'g stay', 'first stay'],
      code: 0,
    });
  });

  test('restarts and failed starts, none of which ends the run', async () => {
    const program = (name, steps, keys) => `[program:${name}]\n${RECORD} ${steps}\n${keys}\n`;
    const conf = [
      program('fatal', '0:0,0:0', 'startsecs=30\nstartretries=1\nautorestart=true'),
      program('slow', '0:1,0:1', 'startsecs=30\nautorestart=false'),
      program('always', '0.1:0,0.1:3', 'startsecs=0\nautorestart=true'),
      program('expected', '0.1:0,0.1:2', 'startsecs=0\nexitcodes=2'),
      program('never', '0.1:3', 'startsecs=0\nautorestart=false'),
      '[program:missing]\ncommand=/no/such/program\nstartretries=0',
    ].join('');
    const starts = { 'fatal.fatal': 2, 'slow.slow': 3, 'always.always': 3, 'expected.expected': 2, 'never.never': 1 };
    const ending = ['fatal.fatal', 'expected.expected', 'never.never'];
    const until = (_, pids) => expect.poll(() => ending.flatMap((name) => pids()[name]).filter(isAlive)).toEqual([]);
    expect(await compare({ conf, starts, until })).toMatchObject({ starts, code: 0 });
  });

  test('log files, and output that is passed on', async () => {
    const program = (name, out, err, keys = '') =>
      `[program:${name}]\n${RECORD} stay\nstdout_logfile=${out}\nstderr_logfile=${err}\nstdout_logfile_maxbytes=0\nstderr_logfile_maxbytes=0\n${keys}\n`;
    // supervisord opens /dev/stdout anew, which the sockets that Node gives a child do not allow.
    const throughPipes = (command) => (box, options) =>
      box.shell(`exec ${command} etc/supervisord.conf > >(cat) 2> >(cat >&2)`, options);
    const { logs, printed } = await compare(
      {
        conf: [
          program('apart', 'logs/out', 'logs/%(program_name)s.err'),
          program('merged', 'logs/merged', 'NONE', 'redirect_stderr=true'),
          program('passed', '/dev/stdout', '/dev/stderr'),
          program('crossed', '/dev/null', '/dev/fd/1'),
        ].join(''),
        starts: { 'apart.apart': 1, 'merged.merged': 1, 'passed.passed': 1, 'crossed.crossed': 1 },
      },
      { supervisord: throughPipes(`${findProgram('supervisord')} -c`), jann: throughPipes('jann up -f') },
    );
    expect({ logs, printed }).toEqual({
      logs: { out: 'out of apart\n', 'apart.err': 'err of apart\n', merged: 'out of merged\nerr of merged\n' },
      printed: { stdout: ['err of crossed', 'out of passed'], stderr: ['err of passed'] },
    });
  });

  test.skipIf(lacksRoot())('a user has its ids, and not its HOME', async () => {
    const { facts } = await compare({ conf: `[program:p]\n${RECORD} stay\nuser=nobody`, starts: { 'p.p': 1 } });
    expect(facts['p.p']).toContain('(nobody)');
    expect(facts['p.p']).toContain(`HOME=${process.env.HOME}\n`);
  });

  test('what a one-shot leaves in the background runs on', async () => {
    const { starts } = await compare({
      conf: `[program:p]\ncommand=sh -c "$RECORDS/record.sh stay & echo $$ > starter"\nstartsecs=0\nautorestart=false\n[program:q]\n${RECORD} 0:1\nstartsecs=30\npriority=1`,
      starts: { 'p.p': 1, 'q.q': 2 },
      async until(box, pids) {
        const [starter, [left]] = [await box.pidIn('starter'), pids()['p.p']];
        expect({ starter: isAlive(starter), left: isAlive(left) }).toEqual({ starter: false, left: true });
        process.kill(left, 'SIGKILL');
      },
    });
    expect(starts['p.p']).toBe(1);
  });
});

test('the file is found by its name, and the control commands and signals work on it', async () => {
  const box = sandbox({
    'supervisord.conf': `
      [program:web]
      command=sh -c "echo hello; exec sleep 300"
      stdout_logfile=NONE
      startsecs=0
      [program:job]
      command=sleep 300
      autostart=false
      startsecs=0
      [group:extra]
      programs=job
    `,
  });
  const run = await box.start().ready();
  run.signal('SIGUSR2');
  expect(await box.jann('restart extra:job')).toMatchObject({ code: 0 });
  expect(await box.members()).toMatchObject({ web: { state: 'ready', restarts: 0 }, 'extra:job': { state: 'ready' } });
  await expect.poll(async () => (await box.jann('logs web')).stdout).toContain('hello');
  expect(await run.stop()).toMatchObject({ code: 0, stdout: '' });
});

const sleeper = (name) => `[program:${name}]\ncommand=sleep 300\nstartsecs=0\n`;

test('SIGHUP reads the files again', async () => {
  const box = sandbox({ 'supervisord.conf': `[include]\nfiles=conf.d/*.conf\n${sleeper('old')}` });
  const run = await box.start().ready();
  box.write('conf.d/new.conf', sleeper('new'));
  run.signal('SIGHUP');
  await run.sees('new started');
  expect(await run.stop()).toMatchObject({ code: 0 });
});

test('--watch-manifest sees a file that a pattern comes to match', async () => {
  const box = sandbox({ 'supervisord.conf': '[include]\nfiles=conf.d/*.conf' });
  const run = await box.start(['up', '--watch-manifest']).ready();
  box.write('conf.d/new.conf', sleeper('new'));
  await run.sees('new started');
  expect(await run.stop()).toMatchObject({ code: 0 });
});

test('a process can be started again after all of its group have ended', async () => {
  const keys = 'command=sh -c "echo ran >> runs"\nstartsecs=0\nnumprocs=2\nprocess_name=%(process_num)d';
  const box = sandbox({ 'supervisord.conf': `[program:job]\n${keys}` });
  const run = box.start();
  await run.sees(/exited with code 0.*exited with code 0/s);
  await box.jann('restart job:1');
  await expect.poll(() => box.lines('runs')).toHaveLength(3);
  expect(await run.stop()).toMatchObject({ code: 0 });
});
