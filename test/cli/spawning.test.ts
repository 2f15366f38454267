import { chmodSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { isAlive, stateOf } from '../support/processes.ts';
import { lacks, portableLacks } from '../support/programs.ts';
import { copyOfJann, JANN, project, sandbox } from '../support/sandbox.ts';

const isRoot = process.getuid() === 0;

function withPrograms() {
  const box = sandbox({
    'bin/crlf': '#!/bin/sh\r\necho hi\r\n',
    'bin/crlf-env': '#!/usr/bin/env sh\r\necho hi\r\n',
    'bin/orphaned': '#!/no/such/interpreter\n',
    'bin/realtime': '#!/bin/sh\nkill -34 $$\n',
    'bin/plain': 'exit 7\n',
    'bin/garbage': Buffer.of(1, 0, 2, 0),
    'bin/other-libc': Buffer.from(readFileSync('/bin/true', 'latin1').replace('/ld-', '/xx-'), 'latin1'),
    'bin/unmarked': 'exit 0\n',
  });
  for (const name of ['plain', 'garbage', 'other-libc']) chmodSync(box.path(`bin/${name}`), 0o755);
  chmodSync(box.dir, 0o755);
  box.env.PATH = `${box.path('bin')}:${box.env.PATH}`;
  return box;
}

const PROGRAMS = {
  crlf: [126, 'Windows line end'],
  'crlf-env': [126, 'Windows line end'],
  orphaned: [126, 'its #! line names /no/such/interpreter'],
  realtime: [162, 'code 162'],
  plain: [7, 'code 7'],
  garbage: [126, 'exec format error'],
  'other-libc': [126, 'is missing (is it built for another C library?)'],
  unmarked: [126, 'permission denied'],
  absent: [127, 'command not found'],
};

// glibc hands any unknown format to sh. macOS does not.
if (portableLacks('tell unknown formats on Linux')) delete PROGRAMS.garbage;

describe('a program ends the same way', () => {
  const expected = (program) => ({
    code: PROGRAMS[program][0],
    stderr: expect.stringContaining(PROGRAMS[program][1]),
  });

  test.each(Object.keys(PROGRAMS))('as the command after --: %s', async (program) => {
    const box = withPrograms();
    box.write('jann.yaml', 'run: sleep 300');
    expect(await box.jann('up --', program)).toMatchObject(expected(program));
  });

  test.for([
    ['as a member', ''],
    ['with a terminal', 'tty: true'],
    ['as another user', 'user: "65534:65534"'],
  ])('%s', async ([, key], { skip }) => {
    skip(key.startsWith('user') && !isRoot);
    const box = withPrograms();
    const names = Object.keys(PROGRAMS);
    const members = names.map((name) => `{ name: ${name}, task: ${name}, ${key} }`);
    box.write('jann.yaml', `terminationSignal: none\nparallel: [${members.join(', ')}]`);
    const { stderr } = await box.jann('up --log-format json');
    const ends = stderr
      .trim()
      .split('\n')
      .map(JSON.parse)
      .filter(({ type }) => type === 'ended');
    for (const name of names) {
      const { exitCode: code, error } = ends.find((end) => end.name === name);
      expect({ code, stderr: error }, name).toEqual(expected(name));
    }
  });

  test.skipIf(lacks('qemu-x86_64') || process.arch !== 'x64').each(['plain', 'crlf'])(
    'under qemu: %s',
    async (name) => {
      const box = withPrograms();
      box.write('jann.yaml', `task: ${name}`);
      expect(await box.spawn('qemu-x86_64', [process.execPath, JANN, 'up']).done).toMatchObject(expected(name));
    },
  );
});

test.each([
  ['', 127, 'cannot run "": command not found'],
  ['./bin', 126, 'cannot run ./bin: it is not a file'],
])('the program %j is named clearly', async (program, code, message) => {
  expect(await withPrograms().jann('up --init --', program)).toMatchObject({ code, stderr: `jann: ${message}\n` });
});

describe("the caller's descriptors", () => {
  const LISTS = `sh -c 'ls -v /proc/$$/fd; true'`;

  test('go to the command after --, and to no member', async () => {
    const box = project('ordered: [{ name: a, task: [sh, lists.sh] }, { name: b, run: sleep 300 }]');
    box.write('lists.sh', `exec ${LISTS}`);
    const given = '3<jann.yaml 7< <(echo) 9>nine 200>high';
    const listed = async (script) => (await box.shell(script).done).stdout.trim().replaceAll('\n', ' ');
    const directly = await listed(`env ${LISTS} ${given}`);
    expect(directly).toMatch(/^0 1 2 3 7 9 .*200/);
    expect(await listed(`jann up --raw -- ${LISTS} ${given}`)).toBe(`0 1 2 ${directly}`);
  });

  test('are not held by --detach', async () => {
    const box = project('run: sleep 300');
    const script = '{ (flock 200; jann up -d >/dev/null 2>&1) 200>lock; } 20>&1 | cat; flock -n lock echo free';
    expect((await box.shell(script).done).stdout).toBe('free\n');
    expect((await box.jann('down')).code).toBe(0);
  });
});

describe('a suspended member stops cleanly', () => {
  const CLEANS_UP = `trap 'echo cleaned; exit' TERM; echo $$ > pid; kill -STOP $$; while :; do sleep 0.05; done`;

  test.each([
    ['by a signal', 'run: [sh, inner.sh]'],
    ['by its stop command', 'run: [sh, inner.sh]\nstop: { run: kill $JANN_PID }'],
    ['behind a shell on a terminal', 'run: sh inner.sh; true\ntty: true'],
    ['as a worker that is waited for', `run: trap 'kill $!; wait' TERM; setsid sh inner.sh & wait`],
  ])('%s', async (_, manifest) => {
    const box = project(manifest, { 'inner.sh': CLEANS_UP });
    const run = await box.start().ready();
    const pid = await box.pidIn('pid');
    await expect.poll(() => stateOf(pid)).toBe('T');
    expect(await run.stop()).toMatchObject({ code: 0, stdout: expect.stringContaining('cleaned') });
  });
});

describe.skipIf(!isRoot || lacks('setpriv', 'unshare', 'prlimit'))('as root', () => {
  test('a member that drops root can open /dev/stdout', async () => {
    const box = project(`cwd: /\ntask: setpriv --reuid=65534 sh -c 'echo logged > /dev/stdout'`);
    expect(await box.jann('up --raw')).toMatchObject({ code: 0, stdout: 'logged\n' });
  });

  test('tasks wait at the limit on processes', async () => {
    const tasks = Array.from({ length: 25 }, (_, index) => `{ name: t${index}, task: sleep 0.3 }`);
    const box = project(`parallel: [${tasks.join(', ')}]`);
    // The limit is for each user, so this one must have no other processes.
    const user = 100_000 + process.pid;
    const limited = [`--reuid=${user}`, `--regid=${user}`, '--clear-groups', 'prlimit', '--nproc=20'];
    const { code, stderr } = await box.spawn('setpriv', [...limited, process.execPath, copyOfJann(box), 'up']).done;
    expect({ code, finished: stderr.match(/ finished in /g)?.length }).toEqual({ code: 0, finished: 25 });
    expect(stderr).toContain('its start is delayed: too many processes');
  });

  test.skipIf(portableLacks('give a child a terminal without a shell'))('tty needs no shell', async () => {
    const box = project('task: [bash, -c, "echo hi > /dev/tty"]\ntty: true', { stub: '#!/missing\n' });
    const script = `unshare -m bash -c 'mount --bind stub "$(readlink -f /bin/sh)" && exec node ${JANN} up --raw'`;
    expect(await box.shell(script).done).toMatchObject({ code: 0, stdout: 'hi\n' });
  });

  test('a member that may not be signalled is reported, and ends the run instead of being started twice', async () => {
    const box = project('name: w\ncwd: /\nuser: "65534:65534"\nrun: sleep 300\nstop: { timeout: 100ms }');
    const run = await box.spawn('setpriv', ['--bounding-set', '-kill', process.execPath, JANN, 'up']).ready();
    const { pid } = (await box.members()).w;
    await box.jann('restart w');
    const { code, stderr } = await run.done;
    expect({ code, starts: stderr.match(/w started/g).length, alive: isAlive(pid) }).toEqual({
      code: 1,
      starts: 1,
      alive: true,
    });
    expect(stderr).toContain(`w is left running: jann is not permitted to signal pid ${pid}`);
    expect(stderr).not.toContain('stopped: w');
  });

  test('the lock of a member that may not be signalled is not released', async () => {
    const box = project('cwd: /\nuser: "65534:65534"\nrun: sleep 300\nlock: k\nstop: { timeout: 100ms }');
    const run = await box.spawn('setpriv', ['--bounding-set', '-kill', process.execPath, JANN, 'up']).ready();
    const { stderr } = await run.stop();
    expect(stderr).toMatch(/"k": it was not released, and is left to expire: pid \d+ could not be stopped/);
    expect((await box.jann('lock run k --wait 0 -- true')).code).toBe(75);
  });
});

describe('when descriptors run out', () => {
  test('jobs wait, and services, probes and control go on', async () => {
    const box = project(`
      parallel:
        - { name: web, run: sleep 300, live: { exec: "true", interval: 50ms, failures: 1 } }
        - { name: pool, dynamic: {} }
    `);
    const holder = await box.shell('exec 9>gate; flock 9; echo held; exec sleep 300').sees('held');
    const run = await box.shell('ulimit -n 128; exec jann up').ready();
    const submit = box.shell('seq 60 | jann submit pool --each -- flock -s gate echo');
    await run.sees("its start is delayed: too many open files: jann's limit of 128 is used up (ulimit -n)");
    expect((await box.jann('restart web')).code).toBe(0);
    holder.signal('SIGKILL');
    await submit.done;
    await expect.poll(() => run.stderr.match(/pool\.\d+ finished/g)?.length).toBe(60);
    expect((await run.stop()).code).toBe(0);
  });

  test.skipIf(lacks('prlimit'))('a descendant is not taken for gone', async () => {
    const box = project(`run: setsid sh -c 'echo $$ > pid; exec sleep 300' & wait`);
    const run = await box.start().ready();
    const pid = await box.pidIn('pid');
    const setLimit = (limit) => box.spawn('prlimit', [`--pid=${run.pid}`, `--nofile=${limit}:`], {}).done;
    await setLimit(3);
    run.signal('SIGTERM');
    await run.sees('cannot look for processes');
    await setLimit(256);
    expect({ code: (await run.done).code, alive: isAlive(pid) }).toEqual({ code: 0, alive: false });
  });
});
