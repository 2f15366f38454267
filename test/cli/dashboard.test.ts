import { describe, expect, test } from 'vitest';
import { formatTimeline } from '../../src/output/timeline.ts';
import { member, until } from '../support/manifests.ts';
import { commandOf } from '../support/processes.ts';
import { lacks } from '../support/programs.ts';
import { project } from '../support/sandbox.ts';
import { inTmux } from '../support/tmux.ts';

const HELP = /^ ↑↓ choose {2}r restart {2}s stop .* q .*quit$/m;

describe.skipIf(lacks('tmux'))('the dashboard', () => {
  async function open(manifest, files?) {
    const box = project(manifest, files);
    const run = await box.start(['up'], { stdio: ['ignore', 'ignore', 'pipe'] }).ready();
    const terminal = inTmux(box);
    terminal.enter('jann ui; echo left with $?');
    await terminal.sees(/^ jann ready/);
    return { box, run, terminal };
  }

  test('shows the tree, and stops and restarts the chosen member', async () => {
    const { box, terminal } = await open(`parallel: [${member('web', '', 'port: auto')}, ${member('other')}]`);
    await terminal.sees(new RegExp(`^ web +ready +${await box.pidIn('web.pid')} +\\d+ +\\S+ +[\\d.]+MiB +\\d+%$`, 'm'));
    await terminal.sees(HELP);
    terminal.press('Down', 's');
    await terminal.sees(/^>web +stopped/m);
    expect(terminal.screen()).not.toContain('other │');
    terminal.press('r');
    await terminal.sees(/^>web +ready .* 1 /m);
    terminal.press('q');
    await terminal.sees('left with 0');
    expect([terminal.fact('alternate_on'), terminal.fact('cursor_flag'), (await box.members()).other.state]).toEqual([
      '0',
      '1',
      'ready',
    ]);
  });

  test('scrolls and searches the logs, and ends with the run', async () => {
    const { run, terminal } = await open('run: seq -f "line %g" 500; sleep 300');
    await terminal.sees('line 500\n');
    terminal.press('PageUp');
    await terminal.sees(/paused, 17 lines below[\s\S]*line 483\n ↑↓/);
    terminal.press('Home');
    await terminal.sees('─\nmain │ line 1\n');
    terminal.enter('/INE 12');
    await terminal.sees(/\(11 found\).*\nmain │ line 12\nmain │ line 120\n/);
    terminal.press('Escape');
    await terminal.sees('line 500\n');
    await run.stop();
    await terminal.sees(/the run has ended\nleft with 0/);
  });

  test('keeps colours, and scrolls through a line that is taller than the pane', async () => {
    const { terminal } = await open(`run: printf '\\033[31mFIRST%03000d\\033[0m LAST\\n' 0; sleep 300`);
    await terminal.sees(/^ {5}│ 0+ LAST$/m);
    expect(terminal.styled()).toContain('\x1b[31m0000');
    terminal.press('Home');
    await terminal.sees('─\nmain │ FIRST000');
    terminal.press('PageDown', 'PageDown');
    await terminal.sees(/LAST$/m);
  });

  test("fits 80×24 with many members, and a member's escape sequences cannot wreck it", async () => {
    const wrecker = `\x1b[2J\x1b[H\x1b[?1049l\x1b]0;pwned\x07\x1b(0\x0e\x1bc\x1b[5;9r\b\x07\u009b2J\u202e${'字'.repeat(200)}\n1%\r99%\r\nlast\n`;
    const { terminal } = await open(
      `parallel: [{ name: ${'w'.repeat(60)}, run: sleep 300, replicas: 30 }, { name: bad, task: cat junk }]`,
      { junk: wrecker },
    );
    await terminal.sees(/^bad │ .*字\n( {4}│ 字+\n){5}bad │ 99%\nbad │ last$/m);
    terminal.press('Up');
    await terminal.sees(/^>bad +finished/m);
    const lines = terminal.screen().split('\n');
    expect([lines[0], lines[23]]).toEqual([' jann ready', expect.stringMatching(HELP)]);
    expect([terminal.fact('alternate_on'), terminal.fact('pane_title')]).toEqual([
      '1',
      expect.not.stringContaining('pwned'),
    ]);
    terminal.resize(100, 40);
    await expect.poll(() => terminal.screen().split('\n')[39]).toMatch(HELP);
  });

  test("answers keys under a flood, which does not push out another member's lines", async () => {
    const { box, terminal } = await open(
      `parallel: [${member('calm')}, { name: flood, run: "${until('go')}; exec yes flooding" }]`,
    );
    box.write('go');
    await terminal.sees('flood │ flooding');
    terminal.press('Down');
    await terminal.sees('calm │ up');
    terminal.press('Down', 's');
    await terminal.sees(/^>flood +stopped/m);
  });

  test.each([
    [
      'closing it stops the tree',
      (terminal) => terminal.press('q'),
      /stopping: the dashboard was closed[\s\S]*left with 0/,
    ],
    [
      'a failure is accounted for after it',
      (_, box) => box.write('go'),
      /last lines of b:\njann \| +why[\s\S]*left with 3/,
    ],
  ])('of `jann up --ui`: %s', async (_, act, expected) => {
    const box = project(`ordered: [${member('a')}, { name: b, run: "echo why; ${until('go')}; exit 3" }]`);
    const terminal = inTmux(box);
    terminal.enter('CI=true jann up --ui; echo left with $?');
    await terminal.sees(/^ jann ready[\s\S]*b │ why/);
    act(terminal, box);
    await terminal.sees(expected);
    expect([terminal.fact('alternate_on'), box.lines('log').at(-1)]).toEqual(['0', 'a exit']);
  });

  test.each([
    ['SIGKILL', 'killed by SIGKILL'],
    ['SIGTERM', 'told to end by a signal'],
  ])('of `jann up --ui` gives the terminal back after %s, and the run goes on', async (signal, reason) => {
    const box = project(`parallel: [{ name: a, run: "${until('go')}; echo still here; sleep 300" }]`);
    const terminal = inTmux(box);
    terminal.resize(200, 24);
    terminal.enter('stty -g > before; jann up --ui; code=$?; stty -g > after; echo left with $code');
    await terminal.sees(/^ jann ready/);
    process.kill(
      box.pids().find((pid) => commandOf(pid).includes('--owned-by')),
      signal,
    );
    await terminal.sees(new RegExp(`cannot show the dashboard, so the run goes on without it: it was ${reason}`));
    expect({
      alternate: terminal.fact('alternate_on'),
      cursor: terminal.fact('cursor_flag'),
      wrap: terminal.fact('wrap_flag'),
    }).toEqual({ alternate: '0', cursor: '1', wrap: '1' });
    box.write('go');
    await terminal.sees('| still here');
    await box.jann('down');
    await terminal.sees('left with 0');
    expect(box.read('after')).toBe(box.read('before'));
  });
});

test('the dashboard says that it needs a terminal', async () => {
  for (const line of ['ui', 'up --ui']) {
    expect(await project('run: sleep 300').jann(line)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('needs a terminal'),
    });
  }
});

test('the timeline draws each start, and the longest chain solid', () => {
  const members = [
    ['db', 'run', null, 0, 100],
    ['app', 'parallel', null, 100, 400],
    ['web', 'run', 'app', 100, 200],
    ['jobs', 'task', 'app', 100, null],
    ['last', 'run', null, null, null],
  ].map(([name, kind, parent, firstStartedAt, firstReadyAt]) => ({ name, kind, parent, firstStartedAt, firstReadyAt }));
  expect(formatTimeline(members, 'ordered', 400).split('\n').slice(1)).toEqual([
    `db       ${'█'.repeat(10).padEnd(40)}  100ms`,
    `app      ${'░'.repeat(30).padStart(40)}  300ms`,
    `├─ web   ${'░'.repeat(10).padStart(20).padEnd(40)}  100ms`,
    `└─ jobs  ${'█'.repeat(30).padStart(40)}  300ms so far`,
    `last     ${''.padEnd(40)}  not started`,
    '',
    'the longest chain: db (100ms) → jobs (300ms so far)',
    '',
  ]);
});

test('a ready tree says how long it took and where its services listen, and has a timeline', async () => {
  const box = project(`
    ordered:
      - { name: db, run: sleep 300, port: auto }
      - { name: setup, task: "true", port: auto }
      - name: api
        run: [node, -e, "require('http').createServer((_, r) => r.end()).listen(process.env.PORT, '127.0.0.1')"]
        port: auto
        ready: { http: "http://localhost:\${PORT}/health?token=secret" }
  `);
  await box.start().sees(/ready in \S+\n.*\| {3}api {2}http:\/\/localhost:\d+\n/);
  expect((await box.jann('status --timeline')).stdout).toMatch(
    /the longest chain: db \(\S+\) → setup \(\S+\) → api \(\S+\)\n$/,
  );
});
