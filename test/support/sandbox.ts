import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFailed, onTestFinished, vi } from 'vitest';
import { guardianFinder } from './guardians.ts';
import { commandOf, killQuietly, processesWith } from './processes.ts';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const JANN = join(ROOT, 'bin/jann.js');
export const fixture = (name) => join(ROOT, 'test/fixtures', name);

/** Removes the indentation that a template literal has from the code around it. */
function dedent(text) {
  const indent = /^\n( *)/.exec(text)?.[1];
  return indent === undefined ? text : text.replaceAll(`\n${indent}`, '\n').slice(1).replace(/ +$/, '');
}

/** A folder for one test. It is removed afterwards, with any process that was started in it. */
export function sandbox(files = {}) {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'jann-')));
  const id = randomUUID();
  const { JANN_SOCKET, JANN_LOCK_STORE, FORCE_COLOR, NO_COLOR, PORT, NODE_OPTIONS, ...inherited } = process.env;
  const env = {
    ...inherited,
    JANN_TEST_ID: id,
    XDG_CACHE_HOME: join(ROOT, 'node_modules/.cache'),
    JANN_RUNTIME_DIR: join(dir, 'run'),
    XDG_STATE_HOME: join(dir, 'state'),
    FIXTURES: fixture(''),
  };
  const guardians = guardianFinder();
  const started = () => {
    const pids = processesWith(`JANN_TEST_ID=${id}`);
    return [...new Set([...pids, ...guardians.of(pids)])];
  };

  const box = {
    dir,
    env,
    path: (name) => join(dir, name),
    exists: (name) => existsSync(box.path(name)),
    read: (name) => (box.exists(name) ? readFileSync(box.path(name), 'utf8') : ''),
    lines: (name) => box.read(name).split('\n').filter(Boolean),
    write(name, content = '') {
      mkdirSync(dirname(box.path(name)), { recursive: true });
      writeFileSync(box.path(name), typeof content === 'string' ? dedent(content) : content);
      if (box.read(name).startsWith('#!')) chmodSync(box.path(name), 0o755);
    },
    /** Waits for a process to write its pid to `name`. */
    async pidIn(name) {
      await expect.poll(() => box.read(name)).toMatch(/^\d+\n/);
      return Number.parseInt(box.read(name), 10);
    },
    pids: started,
    guardians: () => started().filter((pid) => commandOf(pid).includes(' guardian ')),
    /** The command lines of the processes started here that still run. */
    survivors: () => started().map(commandOf),
    spawn: (program, args, options = {}) =>
      guardians.note(
        watch(spawn(program, args, { cwd: dir, detached: true, ...options, env: { ...env, ...options.env } })),
      ),
    start: (args = ['up'], options = {}) => box.spawn(process.execPath, [JANN, ...args], options),
    run: (args = ['up'], options = {}) => box.start(args, options).done,
    /** Runs jann with the words of `line`, and then `more`. */
    jann: (line, ...more) => box.run([...line.split(' '), ...more]),
    /** The members of the running tree, by name. */
    async members() {
      const { members } = JSON.parse((await box.jann('status --json')).stdout);
      return Object.fromEntries(members.map((member) => [member.name, member]));
    },
    /** Runs a shell script in which `jann` is the built CLI. */
    shell: (script, options = {}) =>
      box.spawn('bash', ['-c', script], { ...options, env: { PATH: `${fixture('bin')}:${env.PATH}`, ...options.env } }),
  };
  for (const [name, content] of Object.entries(files)) box.write(name, content);
  onTestFinished(() => {
    for (let pids = started(); pids.length > 0; pids = started()) for (const pid of pids) killQuietly(pid);
    rmSync(dir, { recursive: true, force: true });
  });
  return box;
}

/** A sandbox whose jann.yaml is `manifest`. */
export const project = (manifest, files = {}) => sandbox({ 'jann.yaml': manifest, ...files });

/** Copies the built CLI into `box`, where any user can read it, with only these optional packages. */
export function copyOfJann(box, packages = ['koffi', '@koromix']) {
  for (const path of ['bin', 'dist', 'package.json', ...packages.map((name) => `node_modules/${name}`)]) {
    cpSync(join(ROOT, path), box.path(`jann/${path}`), { recursive: true });
  }
  chmodSync(box.dir, 0o777);
  return box.path('jann/bin/jann.js');
}

/** A sandbox with a copy of one of the examples. */
export function example(name) {
  const box = sandbox();
  cpSync(join(ROOT, 'examples', name), box.dir, { recursive: true, filter: (path) => !path.endsWith('.data') });
  return box;
}

/** Waits until `read()` matches, and fails early if `done` shows that no more will come. */
export async function untilMatch(read, expected, done) {
  let over = false;
  void done.then(() => {
    over = true;
  });
  const matches = () => (typeof expected === 'string' ? read().includes(expected) : expected.test(read()));
  await vi.waitUntil(() => over || matches(), { timeout: 20_000, interval: 5 }).catch(() => {});
  expect(read()).toMatch(expected);
}

function watch(child) {
  const run = {
    child,
    pid: child.pid,
    stdout: '',
    stderr: '',
    signal: (signal) => child.kill(signal),
    /** Waits until stdout or stderr matches. */
    async sees(expected) {
      await untilMatch(() => run.stdout + run.stderr, expected, run.done);
      return run;
    },
    ready: () => run.sees(/^jann.* ready in /m),
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return run.done;
    },
    /** The end of the process itself, whoever still holds its output. */
    exited: new Promise((resolve) => child.on('exit', (code, signal) => resolve({ code, signal }))),
    done: new Promise((resolve) => {
      child.on('close', (code, signal) => resolve({ code, signal, stdout: run.stdout, stderr: run.stderr }));
    }),
  };
  for (const stream of ['stdout', 'stderr']) {
    child[stream]?.setEncoding('utf8').on('data', (text) => {
      run[stream] += text;
    });
  }
  child.stdin?.on('error', () => {});
  onTestFailed(() => {
    if (child.exitCode === 0 && run.stderr === '') return;
    console.error(`$ ${child.spawnargs.join(' ')}\n${run.stdout.slice(-2000)}${run.stderr.slice(-4000)}`);
  });
  return run;
}

/** Options that let `vitals` look inside a jann. */
export const WITH_VITALS = { env: { NODE_OPTIONS: `--expose-gc --import ${fixture('vitals.js')}` } };

/** The heap after a collection, and the open descriptors, of a jann started `WITH_VITALS`. */
export async function vitals(box, run) {
  const before = box.lines('vitals').length;
  run.signal('SIGURG');
  await expect.poll(() => box.lines('vitals').length).toBe(before + 1);
  return JSON.parse(box.lines('vitals').at(-1));
}
