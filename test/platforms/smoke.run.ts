import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { until } from '../support/manifests.ts';
import { childrenOf, commandOf, isAlive, stateOf } from '../support/processes.ts';
import { project, sandbox } from '../support/sandbox.ts';
import { platformsIn } from './platforms.ts';

/* Nothing here is ever skipped: a platform that cannot be set up fails. */

if (process.getuid() !== 0) throw new Error('the platform tests need root, for chroot and podman');

const shelf = mkdtempSync(join(tmpdir(), 'jann-platforms-'));
chmodSync(shelf, 0o755);
afterAll(() => rmSync(shelf, { recursive: true, force: true }));

const FACTS = `
  const fs = require('node:fs');
  console.log(JSON.stringify({
    major: Number.parseInt(process.versions.node),
    arch: process.arch,
    libc: fs.readFileSync('/proc/self/maps', 'utf8').includes('ld-musl') ? 'musl' : 'glibc',
    shell: fs.realpathSync('/bin/sh'),
    pid: process.pid,
    uid: process.getuid(),
    capabilities: Number.parseInt(/CapBnd:\\s*(\\w+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1], 16),
    readOnly: /^\\S+ \\/ \\S+ ro\\b/m.test(fs.readFileSync('/proc/self/mounts', 'utf8')),
  }));
`;
const SERVER = `
  require('node:http').createServer((_, response) => response.end('hello')).listen(process.env.PORT, '127.0.0.1');
`;

describe.each(platformsIn(shelf))('$name', ({ is, open }) => {
  let platform = null;
  beforeAll(() => {
    platform = open();
  });
  afterAll(() => platform?.close?.());

  const jann = (box, ...args) => platform.node(box, [platform.jann, ...args]);
  const pidOf = (box, run) => platform.pidOf?.(box) ?? run.pid;
  const sleepers = (box, seconds) => box.pids().filter((pid) => commandOf(pid) === `sleep ${seconds}`);

  test('is the platform that it claims to be', async () => {
    const { stdout } = await platform.node(sandbox({ 'facts.cjs': FACTS }), ['facts.cjs']).done;
    expect(JSON.parse(stdout)).toMatchObject(is);
  });

  test('a tree starts in order, with probes, real pipes and a terminal, and stops in reverse', async () => {
    const box = project(
      `
      ordered:
        - { name: setup, task: echo through a path >/dev/stdout }
        - { name: prompt, task: test -t 1 && echo on a terminal, tty: true }
        - { name: web, run: [node, server.cjs], port: auto, ready: { http: "http://127.0.0.1:\${PORT}/" } }
        - { name: worker, run: touch working; exec sleep 300, ready: { exec: test -e working } }
      `,
      { 'server.cjs': SERVER },
    );
    const run = await jann(box, 'up').ready();
    process.kill(pidOf(box, run), 'SIGTERM');
    const { code, stdout, stderr } = await run.done;
    expect(stdout).toMatch(/^setup +\| through a path\nprompt +\| on a terminal\r?\n$/);
    expect(stderr).toMatch(/web is ready.*worker started.*worker stopped.*web stopped/s);
    expect(stderr).not.toMatch(/warning|missing|cannot/i);
    expect(code).toBe(0);
    await expect.poll(box.survivors).toEqual([]);
  });

  test.each([
    ['a script with no #! line', './plain', 7],
    ['a missing program', './absent', 127],
    ['a missing interpreter', './orphaned', 126],
  ])('the exit code tells of %s', async (_, program, code) => {
    const box = project('run: sleep 300', {
      plain: 'exit 7\n',
      orphaned: '#!/no/such/shell\n',
    });
    chmodSync(box.path('plain'), 0o755);
    expect((await jann(box, 'up', '--', program).done).code).toBe(code);
  });

  test('the exit code tells of a real-time signal', async () => {
    const { code } = await jann(project('run: sleep 300'), 'up', '--', 'sh', '-c', 'kill -40 $$').done;
    // qemu keeps two of the host's real-time signals for itself, so its 40 is the guest's 38.
    expect(platform.emulated ? [166, 168] : [168]).toContain(code);
  });

  test('orphans are reaped, and one that has left its session goes when its member ends', async () => {
    const box = project(`
      parallel:
        - { name: leaver, essential: false, run: '(setsid sleep 301 &); (sleep 302 &); ${until('go')}; exit 1' }
        - { name: stayer, run: sleep 300 }
    `);
    const run = await jann(box, 'up').ready();
    await expect.poll(() => [...sleepers(box, 301), ...sleepers(box, 302)]).toHaveLength(2);
    const orphans = [...sleepers(box, 301), ...sleepers(box, 302)];
    const adopts = !platform.emulated;
    if (adopts) await expect.poll(() => childrenOf(pidOf(box, run))).toEqual(expect.arrayContaining(orphans));
    box.write('go');
    await expect.poll(() => orphans.filter(adopts ? stateOf : isAlive)).toEqual([]);
    expect(sleepers(box, 300)).toHaveLength(1);
    process.kill(pidOf(box, run), 'SIGTERM');
    await run.done;
  });

  test('nothing outlives a jann that is killed', async () => {
    const box = project('run: (setsid sleep 301 &); exec sleep 300');
    const run = await jann(box, 'up').ready();
    await expect.poll(() => sleepers(box, 301)).toHaveLength(1);
    process.kill(pidOf(box, run), 'SIGKILL');
    await expect.poll(box.survivors).toEqual([]);
  });

  test('a lock in SQLite is held, and the control socket answers', async () => {
    const box = project('{ name: holder, run: sleep 300, lock: { key: k, store: "sqlite:locks.db" } }');
    const script = 'jann status --json; jann lock run k --store sqlite:locks.db --wait 0 -- true';
    const { code, stdout } = await jann(box, 'up', '--', 'sh', '-c', script).done;
    expect(JSON.parse(stdout).members).toContainEqual(expect.objectContaining({ name: 'holder', state: 'ready' }));
    expect(code).toBe(75);
  });

  test('--init passes signals to the command alone, and takes its exit code', async () => {
    const box = project('{ name: side, run: sleep 300 }', {
      'main.sh': `
        for signal in 1 2 10 13 20 40; do trap "echo got $signal" $signal; done
        trap 'exit 5' TERM
        sleep 301 &
        echo listening
        while :; do wait; done
      `,
    });
    const run = await jann(box, 'up', '--init', '--', 'sh', 'main.sh').sees('listening');
    for (const signal of [1, 2, 10, 13, 20, 40]) {
      process.kill(pidOf(box, run), signal);
      await run.sees(`got ${signal}\n`);
    }
    process.kill(pidOf(box, run), 'SIGTERM');
    expect(await run.done).toMatchObject({ code: 5, stderr: expect.stringContaining('side stopped') });
    await expect.poll(box.survivors).toEqual([]);
  });
});
