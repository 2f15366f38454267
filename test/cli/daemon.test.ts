import { chmodSync } from 'node:fs';
import { test as anyHostTest, expect } from 'vitest';
import { until } from '../support/manifests.ts';
import { isAlive } from '../support/processes.ts';
import { lacks, portableLacks, SERVER_PATH } from '../support/programs.ts';
import { fixture, project } from '../support/sandbox.ts';

const test = anyHostTest.skipIf(portableLacks('follow daemons'));

/** A master with a worker in another session. It logs the signals that it gets, and exits 7 on SIGUSR2. */
const MASTER = `
  #!/bin/sh
  trap 'echo usr1 >> log' USR1
  trap 'echo hup >> log' HUP
  trap 'kill $worker; exit 7' USR2
  trap 'kill -0 $worker && echo "stopping the worker" >> log; kill $worker; exit 0' TERM
  setsid sleep 300 & worker=$!
  echo $$ >> pids
  while wait; [ $? -gt 128 ]; do :; done
`;

async function up({ keys = '', top = '', options } = {}) {
  const box = project(
    `{ ${top} ordered: [{ name: d, run: setsid -f ./master, daemon: true, ready: { file: pids }, ${keys} }] }`,
    { master: MASTER },
  );
  const run = await box.start(['up'], options).ready();
  return { box, run, pid: await box.pidIn('pids') };
}

test('signals reach the master alone, which stops its worker its own way', async () => {
  const { box, run } = await up({ top: 'forwardSignals: [SIGHUP],' });
  await box.jann('signal d USR1');
  await expect.poll(() => box.lines('log')).toEqual(['usr1']);
  run.signal('SIGHUP');
  await expect.poll(() => box.lines('log')).toEqual(['usr1', 'hup']);
  expect((await run.stop()).code).toBe(0);
  expect(box.lines('log').at(-1)).toBe('stopping the worker');
  expect(box.survivors()).toEqual([]);
});

test('it runs no timer while idle, and its exit code is the real one', async () => {
  const { box, run, pid } = await up({ options: { env: { NODE_OPTIONS: `--import ${fixture('timers.js')}` } } });
  const timers = () => {
    run.signal('SIGURG');
    return box.lines('timers').at(-1);
  };
  await expect.poll(timers).toBe('0');
  process.kill(pid, 'SIGUSR2');
  expect((await run.done).code).toBe(7);
});

test('its exit with code 0 fails the run, and the last line says why', async () => {
  const box = project(`name: d\nrun: setsid -f sh -c '${until('go')}'\ndaemon: true`);
  const run = await box.start().ready();
  box.write('go');
  const { code, stderr } = await run.done;
  expect(stderr).toContain('the run failed: d exited with code 0, but a daemon has to run until it is stopped');
  expect(code).toBe(1);
});

test('it is restarted after it fails', async () => {
  const { box, run, pid } = await up({ keys: 'restart: on-failure' });
  process.kill(pid, 'SIGUSR2');
  await expect.poll(() => box.lines('pids')).toHaveLength(2);
  await run.stop();
  expect(box.survivors()).toEqual([]);
});

test('its stop command is given the pid of the master', async () => {
  const { box, run, pid } = await up({ keys: 'stop: { run: "echo $JANN_PID > stopped; kill $JANN_PID" }' });
  expect((await run.stop()).code).toBe(0);
  expect(box.read('stopped')).toBe(`${pid}\n`);
});

test('it is stopped when it fails its liveness probe', async () => {
  const { box, run } = await up({ keys: 'live: { exec: test ! -e sick, interval: 10ms, failures: 1 }' });
  box.write('sick');
  expect((await run.done).code).toBe(1);
  expect(box.lines('log')).toEqual(['stopping the worker']);
});

test('the guardian kills it when jann is killed', async () => {
  const { box, run } = await up();
  await run.stop('SIGKILL');
  await expect.poll(box.survivors).toEqual([]);
});

test.skipIf(lacks('initdb', 'pg_ctl'))(
  'pg_ctl start is followed, measured, restarted and shut down cleanly',
  async () => {
    // PostgreSQL will not run as root.
    const user = process.getuid() === 0 ? 'user: nobody' : '';
    const box = project(`
    ordered:
      - { name: init, task: initdb -D data --no-sync -A trust, ${user} }
      - { name: db, run: 'pg_ctl start -D data -o "-k $PWD -h \\"\\" -F"', daemon: true, restart: on-failure, stop: { signal: SIGINT }, ${user} }
  `);
    chmodSync(box.dir, 0o777);
    const run = await box.start(['up', '--health', '127.0.0.1:0'], { env: { PATH: SERVER_PATH } }).ready();
    const first = await box.pidIn('data/postmaster.pid');
    const [address] = /http:\/\/127\.0\.0\.1:\d+/.exec(run.stdout + run.stderr);
    expect(await (await fetch(`${address}/metrics`)).text()).toMatch(
      /jann_member_memory_bytes\{name="db"\} [1-9]\d{6}/,
    );

    process.kill(first, 'SIGKILL');
    await run.sees('killed by SIGKILL');
    await run.sees(/server started[\s\S]*server started/);
    const second = await box.pidIn('data/postmaster.pid');
    const { code, stdout, stderr } = await run.stop();
    expect({ code, alive: isAlive(second) }).toEqual({ code: 0, alive: false });
    expect(stdout + stderr).toMatch(/received fast shutdown request[\s\S]*database system is shut down/);
  },
);
