import { chmodSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { run } from '../../platforms/packages.ts';
import { databaseServer } from '../../support/databases.ts';
import { until } from '../../support/manifests.ts';
import { freePort } from '../../support/network.ts';
import { childrenOf, commandOf } from '../../support/processes.ts';
import { project, ROOT, sandbox } from '../../support/sandbox.ts';
import { inTerminal } from '../../support/terminal.ts';
import { BUILD_STANDALONE } from '../install-page.ts';
import { ENTRYPOINT, inImage, makeImage, PATH } from './image.ts';

if (process.getuid() !== 0) throw new Error('the tests of the standalone build need root, for chroot');

const root = mkdtempSync(join(tmpdir(), 'jann-image-'));
/** Every jann here gets this, and a Node that obeyed it would not start. */
const NODE_OPTIONS = '--require ./absent.js --no-such-flag';

beforeAll(() => {
  chmodSync(root, 0o755);
  const printed = run('sh', ['-ec', BUILD_STANDALONE], { cwd: ROOT });
  expect(printed).toMatch(/^\d+\.\d+\.\d+\n$/m);
  makeImage(root, ROOT);
});
afterAll(() => rmSync(root, { recursive: true, force: true }));

const commandFor = (box, argv, options = {}) =>
  inImage(root, box, argv, { ...options, env: { NODE_OPTIONS, ...options.env } });
function start(box, argv, options?) {
  const [program, ...args] = commandFor(box, argv, options);
  return box.spawn(program, args);
}
/** Runs a script that must succeed, and returns its stdout. */
async function sh(box, script, options?) {
  const result = await start(box, ['bash', '-ec', script], options).done;
  expect(result).toMatchObject({ code: 0, stderr: expect.not.stringMatching(/warning|missing|cannot/i) });
  return result.stdout;
}

describe('the directory', () => {
  test("has Node's licence, and those of jann and of what it bundles", () => {
    const read = (path) => readFileSync(join(root, 'opt/jann', path), 'utf8');
    expect(read('LICENSE.node')).toContain('Node.js is licensed');
    expect(read('LICENSE')).toContain('MIT');
    expect(read('lib/dist/cli/LICENSES.txt')).toContain('commander');
  });

  test('has a cache that leaves another user nothing to compile', async () => {
    const box = project('{ name: web, run: sleep 300, ready: { exec: "true" } }');
    await sh(box, 'mkdir cache; jann check; jann up -- jann status', { env: { XDG_CACHE_HOME: '/app/cache' } });
    expect(readdirSync(box.path('cache/jann'))).toEqual([expect.stringMatching(/^addon-/)]);
  });

  test('works through a chain of relative links and a linked bin, with spaces, and with no PATH', async () => {
    const script = `
      mkdir 'a b'; ln -s /opt/jann/bin 'a b/bin'; ln -s 'a b/bin/jann' one; ln -s one ./-two
      PATH= ./-two check`;
    expect(await sh(project('run: "true"'), script)).toContain('jann.yaml is valid');
  });

  test('never takes the place of other files', async () => {
    const box = sandbox({ 'mine/notes.txt': 'kept' });
    const args = [join(ROOT, 'scripts/standalone/build.js'), '--out', box.path('mine')];
    expect(await box.spawn(process.execPath, args).done).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('holds other files'),
    });
    expect(box.read('mine/notes.txt')).toBe('kept');
  });
});

describe('members', () => {
  const env = { NODE_PATH: '', NODE_DEBUG: '*', NODE_ENV: 'test', 'spring.profile': 'é "$x"\n=b', 'a-b': '' };

  test.each([
    ['up', ['up']],
    ['up --detach', ['up', '--detach']],
    ['a jann that a member has started', ['up', '-f', 'outer.yaml']],
  ])('of %s get the variables that jann was given, and none of its own', async (_, args) => {
    const box = project('task: [cp, /proc/self/environ, environ]', { 'outer.yaml': 'task: [jann, up]' });
    const { stderr } = await start(box, ['jann', ...args], { env }).done;
    const entries = box.read('environ').split('\0').filter(Boolean);
    const { JANN_SOCKET, JANN_TEST_ID, ...got } = Object.fromEntries(entries.map((entry) => entry.split(/=(.*)/s)));
    expect(got).toEqual({ ...env, NODE_OPTIONS, PATH, PWD: '/app' });
    expect(stderr).not.toContain('MODULE');
  });

  test('find no node, even with the directory on the PATH', async () => {
    const box = project('task: command -v jann; command -v node || echo none');
    expect(await sh(box, 'jann up --raw', { env: { PATH: '/opt/jann/bin:/bin' } })).toBe('/opt/jann/bin/jann\nnone\n');
  });
});

describe('processes', () => {
  const sleepers = (box) => box.pids().filter((pid) => commandOf(pid) === 'sleep 301');

  test("the Dockerfile's entrypoint is PID 1, with `tty` and `user`, and stops on SIGTERM", async () => {
    const box = project(`
      ordered:
        - { name: parent, task: echo $PPID }
        - { name: prompt, task: test -t 1 && echo on a terminal, tty: true }
        - { name: other, task: id -un; jann --version >/dev/null, user: app }
        - { name: web, run: [httpd, -f, -p, "127.0.0.1:\${PORT}"], port: auto, ready: { http: "http://localhost:\${PORT}/jann.yaml" } }
    `);
    const container = await start(box, ENTRYPOINT, { asPid1: true, uid: 0 }).ready();
    process.kill(childrenOf(container.pid)[0], 'SIGTERM');
    expect(await container.done).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^parent +\| 1\nprompt +\| on a terminal\r?\nother +\| app\n$/),
    });
  });

  test("--init as PID 1 passes on signals, and takes the command's exit code", async () => {
    const box = sandbox();
    const script = 'trap "exit 5" USR1; sleep 301 & echo listening; wait';
    const container = await start(box, ['jann', 'up', '--init', '--', 'sh', '-c', script], { asPid1: true }).sees(
      'listening',
    );
    process.kill(childrenOf(container.pid)[0], 'SIGUSR1');
    expect(await container.done).toMatchObject({ code: 5, stderr: '' });
  });

  test('the guardian leaves nothing of a jann that is killed', async () => {
    const box = project('run: (setsid sleep 301 &); exec sleep 300');
    const jann = await start(box, ['jann', 'up']).ready();
    await expect.poll(() => sleepers(box)).toHaveLength(1);
    jann.signal('SIGKILL');
    await expect.poll(box.survivors).toEqual([]);
  });

  test('the dashboard is drawn, and leaving it ends the run', async () => {
    const box = project('{ name: web, run: sleep 300 }');
    const words = commandFor(box, ['jann', 'up', '--ui'], { env: { TERM: 'xterm' } });
    const terminal = inTerminal(box, words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' '));
    await terminal.sees(/web .*ready[\s\S]*quit/);
    terminal.type('q');
    expect(await terminal.done).toMatchObject({ exitCode: 0 });
  });

  test('a detached tree has a schedule in a time zone, and watches files', async () => {
    const box = project(
      `
      parallel:
        - { name: web, run: cat input.txt >>seen; exec sleep 300, watch: "*.txt" }
        - { name: backup, task: "true", schedule: { cron: 0 12 * * *, timezone: Asia/Kathmandu } }
      `,
      { 'input.txt': 'first\n' },
    );
    const { code, stderr } = await start(box, ['jann', 'up', '--detach']).done;
    expect({ code, stderr }).toEqual({ code: 0, stderr: expect.stringMatching(/next run is at \S+T06:15:00Z/) });
    await expect.poll(() => box.lines('seen')).toEqual(['first']);
    box.write('input.txt', 'second\n');
    await expect.poll(() => box.lines('seen')).toContain('second');
    await sh(box, 'jann down');
    await expect.poll(box.survivors).toEqual([]);
  });
});

describe('stores', () => {
  const postgres = databaseServer('postgres');
  const contend = 'jann lock run k -- sh -c "jann lock run k --wait 0 -- true; echo \\$?"';

  test('a lock in SQLite keeps a second holder out', async () => {
    expect(await sh(sandbox(), contend, { env: { JANN_LOCK_STORE: 'sqlite:/app/locks.db' } })).toBe('75\n');
  });

  test('PostgreSQL holds a lock and a shared queue', async () => {
    const box = project('{ name: pool, dynamic: { max: 1, queue: { name: builds, store: "${JANN_LOCK_STORE}" } } }');
    const script = `${contend}; jann up -- sh -c 'jann submit builds --store "$JANN_LOCK_STORE" --wait -- echo shared >out'`;
    expect(await sh(box, script, { env: { JANN_LOCK_STORE: (await postgres.newDatabase()).url } })).toMatch(/^75\n/);
    expect(box.read('out')).toBe('shared\n');
  });

  test("MySQL's driver loads, and reports a server that is not there", async () => {
    const store = `mysql://127.0.0.1:${await freePort()}/locks`;
    const { stderr } = await start(sandbox(), ['jann', 'lock', 'list', '--store', store]).done;
    expect(stderr).toMatch(/refused/i);
  });

  test('a locket server grants a lock over TLS', async () => {
    const address = `127.0.0.1:${await freePort()}`;
    const script = `
      jann certs init
      jann locket serve --listen ${address} --certs certs --store sqlite:server.db &
      jann lock run k --wait 30 --certs certs --store locket://${address} -- echo held 2>waiting
      kill $!; wait $!`;
    expect(await sh(sandbox(), script)).toContain('held\n');
  });
});

describe('setting up', () => {
  test.each([
    ['Procfile', 'web: touch ran\n', 'start'],
    ['process-compose.yaml', 'processes: { web: { command: touch ran } }\n', 'up'],
    [
      'supervisord.conf',
      '[program:web]\ncommand=sh -c "touch ran; exec sleep 300"\nstartsecs=0\n',
      `up -- sh -c '${until('ran')}'`,
    ],
  ])('%s runs', async (name, text, command) => {
    const box = sandbox({ [name]: text });
    await sh(box, `jann ${command}`);
    expect(box.exists('ran')).toBe(true);
  });

  test('init names a schema that exists, and completion offers the members', async () => {
    const script = `
      jann init
      test -s "$(sed -n 's/.*$schema=//p' jann.yaml)"
      eval "$(jann completion bash)"
      COMP_LINE='jann up w' COMP_POINT=9 _jann
      echo "offered: \${COMPREPLY[*]}"`;
    expect(await sh(sandbox({ Procfile: 'web: sleep 300\n' }), script)).toContain('offered: web\n');
  });

  test("the exported unit's command works", async () => {
    const box = project('task: echo hello');
    const [, command] = /^ExecStart=(.*)/m.exec(await sh(box, 'jann export systemd'));
    expect(command).toBe('/opt/jann/bin/jann up -f /app/jann.yaml');
    expect(await sh(box, command)).toContain('hello');
  });
});
