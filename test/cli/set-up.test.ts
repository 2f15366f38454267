import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { lacks } from '../support/programs.ts';
import { project, sandbox } from '../support/sandbox.ts';
import { inTmux } from '../support/tmux.ts';

describe('init', () => {
  const commandsIn = ({ members, kind, command }) => (members ? members.flatMap(commandsIn) : [`${kind}: ${command}`]);
  const scripts = (given) => ({ 'package.json': JSON.stringify({ scripts: given }) });

  test.each([
    [
      { Procfile: 'web: serve -p ${PORT:-1} # a: b\nrelease: [ -f x ] || y\napp: 010' },
      ['task: [ -f x ] || y', 'run: serve -p ${PORT:-1} # a: b', 'run: 010'],
    ],
    [
      { ...scripts({ build: 'b', start: 's', test: 't' }), 'yarn.lock': '' },
      ['task: yarn run build', 'run: yarn run start'],
    ],
    [
      scripts({ dev: 'run-p dev:*', 'dev:api': 'a', 'dev:ui': 'u', 'test:watch': 't', start: 's' }),
      ['run: npm run dev:api', 'run: npm run dev:ui'],
    ],
    [scripts({ dev: 'vite', migrate: 'm', start: 'jann up' }), ['task: npm run migrate', 'run: npm run dev']],
    [scripts({ test: 't' }), [expect.stringMatching('^task: echo'), expect.stringMatching('^run: echo')]],
  ])('from %j writes a valid manifest', async (files, commands) => {
    const box = sandbox(files);
    expect((await box.jann('init')).code).toBe(0);
    expect(existsSync(/^# yaml-language-server: \$schema=(.*)/.exec(box.read('jann.yaml'))[1])).toBe(true);
    // Its commented hints must work too.
    box.write('jann.yaml', box.read('jann.yaml').replace(/# (ready|restart|watch):/g, '$1:'));
    expect(commandsIn(JSON.parse((await box.jann('check --json')).stdout).tree)).toEqual(commands);
  });

  test("runs a package's own programs, and leaves .env to them", async () => {
    const box = sandbox({
      ...scripts({ dev: 'concurrently "greet you"', 'dev:x': 'x' }),
      'node_modules/.bin/greet': '#!/bin/sh\necho "hello $1 [$A]"',
      '.env': 'A=1',
    });
    expect((await box.jann('init')).stderr).toContain('no member of their own: dev:x');
    expect((await box.jann('up')).stdout).toBe('greet | hello you []\n');
  });

  test('overwrites nothing, and names a broken package.json', async () => {
    const box = project('mine');
    expect([(await box.jann('init')).code, box.read('jann.yaml')]).toEqual([2, 'mine']);
    expect((await sandbox({ 'package.json': '{,' }).jann('init')).stderr).toContain('package.json is not valid JSON');
  });
});

test('check shows that a daemon is external', async () => {
  const box = project('run: x\ndaemon: external');
  expect((await box.jann('check')).stdout).toContain('x  daemon: external\n');
  expect(JSON.parse((await box.jann('check --json')).stdout).tree.daemon).toBe('external');
});

describe.skipIf(lacks('systemd-analyze'))('export systemd', () => {
  async function unitFor(box, line) {
    const { stdout } = await box.shell(
      `cd ./*/ && ${line} | tee ../shop.service && systemd-analyze verify ../shop.service 2>&1 | grep shop`,
    ).done;
    expect(stdout, 'systemd has nothing to say about it').toBe(box.read('shop.service'));
    return stdout;
  }

  test('warns of a stop that may take days', async () => {
    const box = sandbox({ 'process-compose.yaml': 'processes: { a: { command: x } }' });
    expect((await box.jann('export systemd')).stderr).toContain('`systemctl stop` may take 24d');
  });

  test('passes verification in an awkward folder, and allows for the whole ordered stop', async () => {
    const box = sandbox({
      'a "b" 100% $x/jann.yaml': 'ordered: [{ name: a, run: x }, { name: b, run: x, stop: { timeout: 1m } }]',
    });
    const unit = await unitFor(box, 'jann export systemd --user root');
    expect(unit).toContain(` up -f "${box.dir}/a \\x22b\\x22 100%% $$x/jann.yaml"\n`);
    expect(unit).toMatch(/^User=root$[\s\S]*^KillMode=mixed\nTimeoutStopSec=80$/m);
  });

  test("of a Procfile has a command that runs it with foreman's flags", async () => {
    const box = sandbox({ 'app/Procfile': 'web: echo $PS $PORT $A\nother: false', 'app/prod.env': 'A=1' });
    const unit = await unitFor(box, 'jann export systemd -m web=1 -p 26000 -e prod.env -t 1');
    const setting = (name) => new RegExp(`^${name}=(.*)$`, 'm').exec(unit)[1];
    expect((await box.shell(setting('ExecStart'), { cwd: setting('WorkingDirectory') }).done).stdout).toMatch(
      /^web\.1 +\| web\.1 26000 1$/m,
    );
  });
});

test.each([
  ['jann.yaml', 'task: echo "A is ${A:-unset}"'],
  ['Procfile', 'web: echo "A is ${A:-unset}"'],
])('export systemd passes --no-dotenv on to the command that runs %s', async (name, text) => {
  const box = sandbox({ [name]: text, '.env': 'A=set' });
  const [, command] = /^ExecStart=(.*)$/m.exec((await box.jann('export systemd --no-dotenv')).stdout);
  expect((await box.shell(command).done).stdout).toContain('A is unset');
});

describe('completion', () => {
  const MANIFEST =
    'parallel: [{ name: "build:css", run: x }, { name: worker, run: x, replicas: 1 }, { name: pool, dynamic: {} }]';

  test.each([
    ['st', 'start status stop'],
    ['lock r', 'run release'],
    ['up --log', '--log-format --log-file'],
    ['up --log-format ', 'text json'],
    ['stop -f jann.yaml pool w', 'worker worker.1'],
    ['scale ', 'worker='],
    ['submit ', 'pool'],
    ['signal worker SIGU', 'SIGUSR1 SIGUSR2'],
    ['up -- ', ''],
  ])('offers for "%s": %s', async (words, offers) => {
    expect((await project(MANIFEST).jann(`__complete -- ${words}`)).stdout.trim().replaceAll('\n', ' ')).toBe(offers);
  });

  test.skipIf(lacks('tmux', 'zsh', 'fish')).each([
    ['bash --norc', 'source <(jann completion bash)'],
    ['zsh -f', 'autoload compinit; compinit -uD; source <(jann completion zsh)'],
    ['fish -N', 'jann completion fish | source'],
  ])('works in %s, for commands, members and files', async (shell, setUp) => {
    const terminal = inTmux(project(MANIFEST), shell);
    terminal.enter(`${setUp}; echo set' 'up`);
    await terminal.sees('set up');
    for (const [typed, line] of [
      ['jann rest', 'jann restart'],
      ['build:c', 'restart build:css'],
      ['--file jann.y', 'css --file jann.yaml'],
    ]) {
      terminal.type(`${typed}\t`);
      await terminal.sees(line);
    }
  });
});
