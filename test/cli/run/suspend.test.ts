import { describe, expect, test } from 'vitest';
import { isAlive, stateOf } from '../../support/processes.ts';
import { lacks } from '../../support/programs.ts';
import { JANN, project } from '../../support/sandbox.ts';
import { inTerminal } from '../../support/terminal.ts';
import { inTmux } from '../../support/tmux.ts';

const SAYS_PIDS = 'echo $PPID > jann.pid; echo $$ > member.pid';

/** Runs `line` in an interactive shell, and presses Ctrl-Z once these files hold pids. */
async function suspended(box, line, ...pidFiles) {
  const terminal = inTmux(box);
  terminal.enter(line);
  const pids = [];
  for (const file of pidFiles) pids.push(await box.pidIn(file));
  terminal.press('C-z');
  await terminal.sees('Stopped');
  // A shell whose child was suspended between vfork and exec waits for it, in state D.
  await expect.poll(() => pids.filter((pid) => !['T', 'D'].includes(stateOf(pid)))).toEqual([]);
  return { terminal, pids };
}

/** Lets real time pass, which is what these tests are about. */
const staySuspended = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

describe.skipIf(lacks('tmux'))('Ctrl-Z', () => {
  test('suspends members, their daemons and the command; status says so; fg continues them all', async () => {
    const box = project(`run: ${SAYS_PIDS}; setsid sh -c 'echo $$ > daemon.pid; exec sleep 300' & wait`);
    const line = `jann up -- sh -c 'echo $$ > command.pid; read word; echo "got $word"'`;
    const { terminal, pids } = await suspended(box, line, 'jann.pid', 'member.pid', 'daemon.pid', 'command.pid');
    expect(await box.jann('status')).toMatchObject({ code: 1, stderr: expect.stringContaining('is suspended') });
    terminal.enter('fg');
    await expect.poll(() => pids.filter((pid) => stateOf(pid) === 'T')).toEqual([]);
    expect((await box.jann('status')).code).toBe(0);
    terminal.enter('this');
    await terminal.sees(/got this[\s\S]*the run ended/);
  });

  test('stops the clock for timeouts and probes', async () => {
    const box = project(`
      parallel:
        - { name: a, task: "${SAYS_PIDS}; until test -e go; do sleep 0.05; done", timeout: 3s }
        - { name: b, run: sleep 300, ready: { file: go, timeout: 3s } }
    `);
    const { terminal } = await suspended(box, 'jann up -- true', 'jann.pid', 'member.pid');
    await staySuspended(3100);
    box.write('go');
    terminal.enter('fg');
    await terminal.sees('the run ended: (command) exited with code 0');
  });

  test('gives a raw terminal back, and takes it again', async () => {
    const box = project(`run: stty raw; ${SAYS_PIDS}; exec head -c 1 > key\nstdin: true`);
    const { terminal } = await suspended(box, 'jann up', 'jann.pid', 'member.pid');
    terminal.enter('fg');
    await expect.poll(async () => (await box.jann('status')).code).toBe(0);
    terminal.type('k');
    await expect.poll(() => box.read('key')).toBe('k');
  });

  test.each([
    ['its own', 'jann up -f locked.yaml'],
    ['a nested', 'jann up'],
  ])("does not keep a member past %s lock's lease", async (_, line) => {
    const box = project(`run: [node, ${JANN}, up, -f, locked.yaml]`, {
      'locked.yaml': `run: ${SAYS_PIDS}; exec sleep 300\nlock: { key: k, ttl: 3s, store: "sqlite:locks.db" }`,
    });
    const { terminal, pids } = await suspended(box, line, 'member.pid');
    await expect.poll(() => isAlive(pids[0])).toBe(false);
    terminal.enter('fg');
    await terminal.sees('exit code 75');
  });
});

test('SIGTSTP where no shell could continue jann leaves nothing suspended', async () => {
  const box = project(`run: trap 'echo continued' CONT; echo up; while :; do sleep 0.05; done\nready: { log: up }`);
  const run = await box.start().ready();
  run.signal('SIGTSTP');
  await run.sees('continued');
  expect((await box.jann('status')).code).toBe(0);
});

test('a control command says that jann has had SIGSTOP', async () => {
  const box = project('run: sleep 300');
  const run = await box.start().ready();
  run.signal('SIGSTOP');
  await expect.poll(() => stateOf(run.pid)).toBe('T');
  expect(await box.jann('down')).toMatchObject({ code: 1, stderr: expect.stringContaining('is suspended') });
});

describe.each(['up --', 'up --init --', 'run'])('on a terminal, the command of jann %s gets one SIGINT', (words) => {
  const COUNTS = `
    let count = 0;
    process.on('SIGINT', () => count++ || setTimeout(() => process.exit(console.log('interrupts: ' + count)), 300));
    require('node:fs').writeFileSync('jann.pid', process.ppid + '\\n');
    setInterval(() => {}, 1000);
  `;

  test.each([
    ['from Ctrl-C', (terminal) => terminal.ctrlC()],
    ['when jann alone is sent one', (_, pid) => process.kill(pid, 'SIGINT')],
  ])('%s', async (_, interrupt) => {
    const box = project('run: sleep 300', { 'counts.cjs': COUNTS });
    const terminal = inTerminal(box, `exec jann ${words} node counts.cjs`);
    interrupt(terminal, await box.pidIn('jann.pid'));
    await terminal.sees('interrupts: 1');
    await terminal.done;
    expect(box.survivors()).toEqual([]);
  });
});
