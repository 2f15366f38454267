import { describe, expect, test } from 'vitest';
import { member, until } from '../support/manifests.ts';
import { isAlive } from '../support/processes.ts';
import { JANN, project } from '../support/sandbox.ts';
import { inTerminal } from '../support/terminal.ts';

const THREE = `ordered: [${member('a')}, ${member('b')}, ${member('c')}]`;
const stops = (box) => box.lines('log').filter((line) => !line.endsWith('start'));
const inOrder = (names, signal) => names.flatMap((name) => [`${name} ${signal}`, `${name} exit`]);

test.each([
  ['SIGTERM', 'SIGTERM', 0],
  ['SIGINT', 'SIGINT', 130],
  ['SIGHUP', 'SIGTERM', 129],
  ['SIGQUIT', 'SIGTERM', 131],
])('%s stops the members in reverse with %s, and jann exits %i', async (signal, sent, code) => {
  const box = project(THREE);
  const run = await box.start().ready();
  expect((await run.stop(signal)).code).toBe(code);
  expect(stops(box)).toEqual(inOrder(['c', 'b', 'a'], sent));
  expect(run.stderr.trimEnd().split('\n').at(-1)).toContain(`jann received ${signal}`);
});

test('stopOrder: forward stops them in the order they started', async () => {
  const box = project(`${THREE}\nstopOrder: forward`);
  await (await box.start().ready()).stop();
  expect(stops(box)).toEqual(inOrder(['a', 'b', 'c'], 'SIGTERM'));
});

test('a signal during start-up stops what has started, and starts nothing more', async () => {
  const box = project(`ordered: [${member('a')}, ${member('b').replace('^up', 'never')}, ${member('c')}]`);
  const run = await box.start().sees(/^b +\| up/m);
  expect((await run.stop()).code).toBe(0);
  expect(box.lines('log')).toEqual(['a start', 'b start', ...inOrder(['b', 'a'], 'SIGTERM')]);
});

test.each(['SIGTERM', 'SIGINT'])('%s to jann alone ends `sleep 300 & wait` without SIGKILL', async (signal) => {
  const box = project('run: (echo up; exec sleep 300) & wait\nready: { log: up }');
  const { stderr } = await (await box.start().ready()).stop(signal);
  expect(box.survivors()).toEqual([]);
  expect(stderr).not.toContain('killing');
});

test('a member has not ended when only its wrapping shell has', async () => {
  const box = project(`
    ordered:
      - ${member('a')}
      - name: b
        run: echo $$ > shell.pid; node "$FIXTURES/member.js" b --hold; true
        ready: { log: up }
  `);
  const run = await box.start().ready();
  run.signal('SIGTERM');
  await run.sees('waiting for b to stop');
  expect([isAlive(await box.pidIn('shell.pid')), stops(box)]).toEqual([false, ['b SIGTERM']]);
  box.write('b.release');
  expect((await run.done).code).toBe(0);
  expect(stops(box)).toEqual(inOrder(['b', 'a'], 'SIGTERM'));
});

test('nothing starts on top of a service that has crashed and is still being cleared away', async () => {
  const box = project(`
    ordered:
      - name: db
        run: node "$FIXTURES/member.js" child --hold & ${until('crash')}; exit 3
        ready: { log: up }
      - { name: build, task: touch crash; sleep 300 }
      - { name: web, run: touch started }
  `);
  const run = await box.start().sees('build was stopped');
  box.write('child.release');
  expect([(await run.done).code, box.exists('started')]).toEqual([3, false]);
});

test('what a service leaves behind when it exits is stopped', async () => {
  const box = project('run: sleep 300 & exit 0');
  expect(await box.run()).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('left processes in the background'),
  });
  expect(box.survivors()).toEqual([]);
});

test("a task's daemon lets the next member start, and stops in the task's turn", async () => {
  const box = project(`
    ordered:
      - ${member('a')}
      - name: b
        task: node "$FIXTURES/member.js" b & ${until('b.pid')}
      - ${member('c')}
  `);
  expect((await (await box.start().ready()).stop()).code).toBe(0);
  expect(stops(box)).toEqual(inOrder(['c', 'b', 'a'], 'SIGTERM'));
});

describe('a member that ignores its signal', () => {
  const manifest = (timeout) =>
    `ordered: [${member('a')}, ${member('b', '--stubborn', `stop: { timeout: ${timeout} }`)}, ${member('c')}]`;

  test('is named, and killed at its timeout', async () => {
    const box = project(manifest('1200ms'));
    const { code, stderr } = await (await box.start().ready()).stop();
    expect(stderr).toMatch(/waiting for b to stop[\s\S]*killing b: it did not stop within 1.2s/);
    expect([code, stops(box)]).toEqual([137, ['c SIGTERM', 'c exit', 'b SIGTERM', 'a SIGTERM', 'a exit']]);
  });

  test('is killed by a second Ctrl-C, and the rest still stop in order', async () => {
    const box = project(manifest('1h'));
    const run = await box.start().ready();
    run.signal('SIGINT');
    await run.sees('waiting for b to stop');
    expect((await run.stop('SIGINT')).code).toBe(130);
    expect(stops(box)).toEqual(['c SIGINT', 'c exit', 'b SIGINT', 'a SIGINT', 'a exit']);
  });

  test('cannot hold up a second Ctrl-C by waiting its turn', async () => {
    const box = project(`ordered: [${['a', 'b'].map((name) => member(name, '--stubborn', 'stop: { timeout: 1h }'))}]`);
    const run = await box.start().ready();
    run.signal('SIGINT');
    await run.sees('waiting for b to stop');
    expect((await run.stop('SIGINT')).code).toBe(130);
    expect(box.survivors()).toEqual([]);
  });
});

describe('stop', () => {
  const stopWith = async (stop) => {
    const box = project(member('a', '', `stop: ${stop}`));
    return { box, ...(await (await box.start().ready()).stop()) };
  };

  test('signal replaces the one that jann received', async () => {
    expect(stops((await stopWith('{ signal: QUIT }')).box)).toEqual(inOrder(['a'], 'SIGQUIT'));
  });

  test('run replaces the signal, and its output is shown', async () => {
    const { box, code, stdout } = await stopWith('{ run: "echo asking; kill -HUP $JANN_PID" }');
    expect([code, stops(box)]).toEqual([0, inOrder(['a'], 'SIGHUP')]);
    expect(stdout).toMatch(/^a +\| asking$/m);
  });

  test('run that fails falls back to the signal', async () => {
    const { box, stderr } = await stopWith('{ run: exit 4 }');
    expect(stderr).toContain('its stop command failed: it exited with code 4');
    expect(stops(box)).toEqual(inOrder(['a'], 'SIGTERM'));
  });

  test('run that hangs is killed with the member', async () => {
    const { box, code } = await stopWith('{ run: sleep 300, timeout: 200ms }');
    expect([code, box.survivors()]).toEqual([137, []]);
  });

  test('run of a task that is still working is followed by the signal', async () => {
    const box = project('task: sleep 300\ntimeout: 100ms\nstop: { run: touch undone, timeout: 1h }');
    expect([(await box.run()).code, box.exists('undone')]).toEqual([124, true]);
  });

  test('run of a finished task is its teardown, also in a tree of tasks', async () => {
    const box = project(`
      ordered:
        - { name: setup, task: echo setup >> log, stop: { run: echo teardown >> log } }
        - { name: work, task: echo work >> log }
    `);
    expect([(await box.run()).code, box.lines('log')]).toEqual([0, ['setup', 'work', 'teardown']]);
  });
});

describe('terminationSignal', () => {
  const manifest = (signal) =>
    `terminationSignal: ${signal}\nparallel: [${member('a')}, { name: b, run: "${until('go')}; exit 5" }]`;

  test('is what the others get when a member ends', async () => {
    const box = project(manifest('SIGHUP'));
    const run = await box.start().ready();
    box.write('go');
    expect([(await run.done).code, stops(box)]).toEqual([5, inOrder(['a'], 'SIGHUP')]);
  });

  test('none lets the others run on, and the failure still decides the exit code', async () => {
    const box = project(manifest('none'), { go: '' });
    const run = await (await box.start().ready()).sees('b exited with code 5');
    expect([(await run.stop('SIGHUP')).code, stops(box)]).toEqual([5, inOrder(['a'], 'SIGTERM')]);
  });
});

describe('on a terminal', () => {
  test.each(['exec jann up', 'exec npm start', 'jann up | cat'])(
    'one Ctrl-C to `%s` is one signal each',
    async (script) => {
      const box = project(THREE, { 'package.json': JSON.stringify({ scripts: { start: `exec node ${JANN} up` } }) });
      const terminal = inTerminal(box, `trap : INT; ${script}`);
      await terminal.sees('ready in');
      terminal.ctrlC();
      await terminal.done;
      await expect.poll(box.survivors).toEqual([]);
      expect(stops(box)).toEqual(inOrder(['c', 'b', 'a'], 'SIGINT'));
    },
  );

  test('a script that is interrupted does not go on', async () => {
    const box = project(member('a'));
    const terminal = inTerminal(box, 'jann up; touch went-on');
    await terminal.sees('ready in');
    terminal.ctrlC();
    expect([(await terminal.done).signal, box.exists('went-on')]).toEqual([2, false]);
  });

  test('closing it stops the tree in order, and the next run starts', async () => {
    const box = project(THREE);
    const terminal = inTerminal(box, 'exec jann up');
    await terminal.sees('ready in');
    terminal.pty.destroy();
    await expect.poll(box.survivors).toEqual([]);
    expect(stops(box)).toEqual(inOrder(['c', 'b', 'a'], 'SIGTERM'));
    expect((await box.run(['up', '--', 'true'])).code).toBe(0);
  });

  test('the command after -- has the terminal, and hears one Ctrl-C once', async () => {
    const box = project(member('a'));
    const script = 'read word < /dev/tty; echo "got $word"; exec node "$FIXTURES/member.js" cmd';
    const terminal = inTerminal(box, `exec jann up -- sh -c '${script}'`);
    terminal.type('hello\r');
    await terminal.sees(/got hello\r\nup/);
    terminal.ctrlC();
    expect((await terminal.done).exitCode).toBe(130);
    expect(stops(box)).toEqual(inOrder(['cmd', 'a'], 'SIGINT'));
  });
});
