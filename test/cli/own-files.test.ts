import { chownSync, existsSync, mkdirSync, readdirSync, statSync } from 'node:fs';
import { userInfo } from 'node:os';
import { expect, onTestFinished, test, vi } from 'vitest';
import { cacheDirectory, runtimeDirectory, stateDirectory } from '../../src/util/xdg.ts';
import { copyOfJann, project, sandbox } from '../support/sandbox.ts';

test('the files that jann keeps are private under umask 000, in a state directory that was open too', async () => {
  const box = project('{ run: sleep 60, lock: k }');
  const { code } = await box.shell('umask 000; mkdir -p state/jann; jann up -d').done;
  expect(code).toBe(0);
  const [log] = readdirSync(box.path('state/jann/logs'));
  const modes = {
    run: '700',
    [`run/${readdirSync(box.path('run'))[0]}`]: '600',
    'state/jann': '700',
    'state/jann/logs': '700',
    [`state/jann/logs/${log}`]: '600',
    'state/jann/locks.db': '600',
    'state/jann/locks.db-wal': '600',
    'state/jann/locks.db-shm': '600',
  };
  const modeOf = (name) => (statSync(box.path(name)).mode & 0o777).toString(8);
  expect(Object.fromEntries(Object.keys(modes).map((name) => [name, modeOf(name)]))).toEqual(modes);
});

test.runIf(process.geteuid() === 0).each(['277', '777'])(
  'an ordinary user reaches a run under umask %s',
  async (umask) => {
    const box = project('run: sleep 60');
    const jann = `setpriv --reuid 65534 --regid 65534 --clear-groups ${process.execPath} ${copyOfJann(box)}`;
    expect(await box.shell(`umask ${umask}; ${jann} up -d && ${jann} down`).done).toMatchObject({ code: 0 });
    expect(box.survivors().filter((line) => line.startsWith('sleep'))).toEqual([]);
  },
);

test.runIf(process.geteuid() === 0)("root keeps nothing in another user's home, but may in a shared volume", () => {
  const box = sandbox();
  for (const name of ['home', 'runtime', 'volume']) {
    mkdirSync(box.path(name));
    chownSync(box.path(name), 54321, 54321);
  }
  onTestFinished(() => void vi.unstubAllEnvs());
  const set = (variables) => {
    for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  };
  const own = `${userInfo().homedir}/.local/state/jann`;
  set({
    HOME: box.path('home'),
    XDG_RUNTIME_DIR: box.path('runtime'),
    XDG_STATE_HOME: '',
    XDG_CACHE_HOME: '',
    SUDO_UID: '',
  });
  expect({ state: stateDirectory(), cache: cacheDirectory(), runtime: runtimeDirectory() }).toEqual({ state: own });
  set({ XDG_STATE_HOME: box.path('volume') });
  expect(stateDirectory()).toBe(box.path('volume/jann'));
  set({ HOME: '/root', XDG_STATE_HOME: box.path('home/state'), SUDO_UID: '54321' });
  expect(stateDirectory()).toBe(own);
});

test.each(['', 'relative'])('with HOME=%j the state does not depend on the current directory', (home) => {
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('HOME', home);
  vi.stubEnv('XDG_STATE_HOME', '');
  expect(stateDirectory()).toBe(`${userInfo().homedir}/.local/state/jann`);
});

test.runIf(existsSync('/proc/self')).each([
  ['a store', '{ task: "true", lock: { key: k, store: "sqlite:/proc/none/x/locks.db" } }', 'up'],
  ['a logFile', '{ task: echo hi, logFile: /proc/none/x/log }', 'up'],
  ['--log-file', 'task: "true"', 'up -d --log-file /proc/none/x/log'],
])('%s in a directory that cannot be made under /proc is reported', async (_, manifest, command) => {
  const { stdout, stderr } = await project(manifest).jann(command);
  expect(stdout + stderr).toMatch(/\/proc\/none.*no such file/);
});

test('--detach works in a directory with the longest name', async () => {
  const name = 'é'.repeat(127);
  const box = sandbox({ [`${name}/jann.yaml`]: 'run: sleep 60' });
  expect(await box.jann('up -d -f', name)).toMatchObject({ code: 0 });
});

test('a unit that is exported without a PATH sets none', async () => {
  const { stdout } = await project('run: x').run(['export', 'systemd'], { env: { PATH: undefined } });
  expect(stdout).toContain('ExecStart=');
  expect(stdout).not.toContain('PATH=');
});
