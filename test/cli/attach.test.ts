import { describe, expect, test } from 'vitest';
import { until } from '../support/manifests.ts';
import { commandOf } from '../support/processes.ts';
import { lacks } from '../support/programs.ts';
import { project, sandbox } from '../support/sandbox.ts';
import { inTerminal } from '../support/terminal.ts';
import { inTmux } from '../support/tmux.ts';

const SIZES = `trap 'stty size | tee -a sizes' WINCH; echo up; while :; do sleep 0.05; done`;
const ATTACH = 'stty -g > before; jann attach main; code=$?; stty -g > after; echo left with $code';

const clientIn = (box) => box.pids().find((pid) => /^\S*node .*attach main$/.test(commandOf(pid)));

async function running(manifest, files?, args = ['up']) {
  const box = project(manifest, files);
  const run = await box.start(args).sees(/started \(pid/);
  return { box, run };
}

async function attached(box, name = 'main') {
  const terminal = inTerminal(box, `jann attach ${name}`);
  await terminal.sees('Ctrl-] detaches');
  return terminal;
}

describe.skipIf(lacks('tmux', 'python3'))('in a real terminal', () => {
  test("pdb's open prompt is shown in a detached run, and Ctrl-] leaves it running", async () => {
    const box = project('run: python3 bug.py\ntty: true\nready: { log: Pdb }', {
      'bug.py': 'answer = 41\nbreakpoint()\nprint("done")\n',
    });
    await box.jann('up --detach');
    const terminal = inTmux(box);
    terminal.enter(ATTACH);
    await terminal.sees(/Ctrl-\] detaches\n[\s\S]*^\(Pdb\)$/m);
    terminal.enter('p answer + 1, "é"');
    await terminal.sees(/^\(42, 'é'\)$/m);
    terminal.press('C-]');
    await terminal.sees('(Pdb)\njann: detached from main\nleft with 0');
    expect(box.read('after')).toBe(box.read('before'));
    expect((await box.members()).main.state).toBe('ready');
  });

  test.each([
    ['the client is told to stop', clientIn, 'SIGTERM', 143],
    ['jann is killed', (_, run) => run.pid, 'SIGKILL', 1],
    ['the run ends', (_, run) => run.pid, 'SIGTERM', 0],
  ])('the terminal is restored when %s', async (_, target, signal, code) => {
    const { box, run } = await running(`run: printf '\\033[?1049h\\033[?25l\\033[2;5rfull'; sleep 300\ntty: true`);
    const terminal = inTmux(box);
    terminal.enter(ATTACH);
    await terminal.sees('full');
    process.kill(target(box, run), signal);
    await terminal.sees(`left with ${code}`);
    expect({
      alternate: terminal.fact('alternate_on'),
      cursor: terminal.fact('cursor_flag'),
      lastRow: terminal.fact('scroll_region_lower'),
      settings: box.read('after'),
    }).toEqual({ alternate: '0', cursor: '1', lastRow: '23', settings: box.read('before') });
  });

  test('the terminal is restored when the client is killed, under a shell that would not do it', async () => {
    const { box } = await running(`run: printf '\\033[?1049hfull'; sleep 300\ntty: true`);
    const terminal = inTmux(box, 'sh');
    terminal.enter('stty -g > before; jann attach main');
    await terminal.sees('full');
    process.kill(clientIn(box), 'SIGKILL');
    await expect.poll(() => terminal.fact('alternate_on')).toBe('0');
    terminal.enter('stty -g > after');
    await expect.poll(() => box.read('after')).toBe(box.read('before'));
  });

  test('Enter attaches from the dashboard, and Ctrl-] goes back to it', async () => {
    const box = project('parallel: [{ name: a, run: sed s/^/got-/, tty: true }, { name: b, run: sleep 300 }]');
    const terminal = inTmux(box);
    terminal.enter('jann up --ui; echo left with $?');
    await terminal.sees(/^ jann ready/);
    terminal.press('Up', 'Enter');
    await terminal.sees('b has no terminal; add `tty: true`');
    terminal.press('Up', 'Enter');
    await terminal.sees('attached to a');
    terminal.enter('qé');
    await terminal.sees(/^got-qé$/m);
    terminal.press('C-]');
    await terminal.sees(/detached from a[\s\S]*^>a [\s\S]*a │ got-qé/m);
    terminal.press('q');
    await terminal.sees('left with 0');
  });

  test("a task's password prompt waits, and the password is not logged", async () => {
    const { box, run } = await running('task: python3 ask.py\ntty: true', {
      'ask.py': 'import getpass\nprint(len(getpass.getpass()), "characters")\n',
    });
    await run.sees('Password:');
    const terminal = await attached(box);
    terminal.type('secret\r');
    await terminal.sees(/6 characters[\s\S]*main has ended/);
    expect(await run.done).toMatchObject({ code: 0, stdout: expect.not.stringContaining('secret') });
  });

  test('a member with `stdin: true` takes keys from both terminals', async () => {
    const box = project('run: sed s/^/got-/\nstdin: true');
    const own = inTerminal(box, 'jann up');
    await own.sees('ready in');
    const other = await attached(box);
    other.pty.write('one\r');
    await own.sees('got-one');
    own.type('two\r');
    await other.sees('got-two');
  });
});

test('Ctrl-C goes to the member, and its exit code comes back', async () => {
  const { box, run } = await running(`run: trap 'exit 7' INT; echo up; while :; do sleep 0.05; done\ntty: true`);
  await run.sees('| up');
  const terminal = await attached(box);
  terminal.ctrlC();
  await terminal.sees('main exited with code 7');
  expect((await terminal.done).exitCode).toBe(7);
});

test('the size is that of the smallest attached window, and goes back when the last one vanishes', async () => {
  const { box, run } = await running(`run: ${SIZES}\ntty: true`);
  await run.sees('| up');
  const size = () => box.lines('sizes').at(-1);
  const first = await attached(box);
  await expect.poll(size).toBe('30 120');
  const second = await attached(box);
  await second.sees('shared with 1 more');
  second.pty.resize(100, 50);
  await expect.poll(size).toBe('30 100');
  first.type('\x1d');
  await expect.poll(size).toBe('50 100');
  second.pty.kill('SIGKILL');
  await expect.poll(size).toBe('24 80');
});

test('it stays attached through restarts of the member and of its group, and ends with a stop', async () => {
  const { box } = await running('parallel: [{ name: g, parallel: [{ name: a, run: sed s/^/got-/, tty: true }] }]');
  const terminal = await attached(box, 'g');
  for (const name of ['a', 'g']) {
    await box.jann('restart', name);
    terminal.type(`${name}\r`);
    await terminal.sees(`got-${name}`);
  }
  await box.jann('stop a');
  await terminal.sees('a was stopped');
  await inTerminal(box, 'jann attach a').sees('a is not running; `jann restart a` starts it');
});

test('a task gets no EOF while somebody is attached, and gets it once they leave', async () => {
  const { box, run } = await running(
    `ordered: [{ name: a, task: "${until('go')}; cat; echo done", tty: true }, { name: b, task: 'read x; echo "[$x]"', tty: true }]`,
  );
  const [looking, typing] = await Promise.all([attached(box, 'a'), attached(box, 'b')]);
  await typing.sees('waiting for b to start');
  box.write('go');
  looking.type('\x1d');
  await typing.sees('b has started');
  typing.type('yes\r');
  expect((await run.done).stdout).toMatch(/a +\| done\n[\s\S]*b +\| \[yes\]/);
});

test('a client that reads nothing holds nothing up', async () => {
  const { box, run } = await running(`task: ${until('go')}; head -c 12000000 /dev/zero; exit 3\ntty: true`, {}, [
    'up',
    '--raw',
  ]);
  await attached(box);
  process.kill(clientIn(box), 'SIGSTOP');
  box.write('go');
  const { code, stdout } = await run.done;
  expect({ code, bytes: stdout.length }).toEqual({ code: 3, bytes: 12_000_000 });
});

test.each([
  ['plain', 'plain has no terminal; add `tty: true` to it, or run with --tty'],
  ['many', 'many has several members; choose one of many.1, many.2'],
  ['plian', 'there is no member "plian"'],
  ['many.1 < /dev/null', 'attach needs a terminal'],
])('`attach %s` says what is wrong', async (words, message) => {
  const { box } = await running(
    'parallel: [{ name: plain, run: cat }, { name: many, run: cat, tty: true, replicas: 2 }]',
  );
  const terminal = inTerminal(box, `jann attach ${words}`);
  await terminal.sees(message);
  expect((await terminal.done).exitCode).toBe(2);
});

describe('--tty', () => {
  test('gives a terminal to all but those with `tty: false`, and lets a task wait for input', async () => {
    const { box, run } = await running(
      `parallel: [{ name: a, task: 'printf "name? "; read x; echo "[$x]"' }, { name: b, task: test ! -t 1, tty: false }]`,
      {},
      ['up', '--tty'],
    );
    const terminal = await attached(box, 'a');
    await terminal.sees('name? ');
    terminal.type('me\r');
    expect(await run.done).toMatchObject({ code: 0, stdout: expect.stringContaining('[me]') });
  });

  test('says how to answer a task that waits with nobody attached, and leaves services alone', async () => {
    const box = project('parallel: [{ name: web, run: cat }, { name: ask, task: read x }]');
    const run = await box.start(['up', '--tty']).sees('if it waits for input, answer it with `jann attach ask`');
    expect(run.stderr).not.toContain('jann attach web');
  });

  test('works for a Procfile', async () => {
    const box = sandbox({ Procfile: 'web: sed s/^/got-/\n' });
    await box.start(['start', '--tty']).sees('started');
    const terminal = await attached(box, 'web');
    terminal.type('it\r');
    await terminal.sees('got-it');
  });
});
