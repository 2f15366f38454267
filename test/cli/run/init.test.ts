import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { member, until } from '../../support/manifests.ts';
import { fixture, JANN, project, sandbox } from '../../support/sandbox.ts';

const init = (...rest) => ['up', '--init', ...rest];
/** The words after `up --init` for a main process that notes its life in ./log. */
const main = (...flags) => ['--', 'node', fixture('member.js'), 'main', ...flags];
const started = async (box, args) => {
  const run = box.start(args);
  await box.pidIn('main.pid');
  await expect.poll(() => box.lines('log')).toContain('main start');
  return run;
};

describe('with sidecars', () => {
  test("signals go to the command alone, the sidecars stop after it, and the code is the command's", async () => {
    const box = project(`ordered: [${member('a')}, ${member('b', '--code 9')}]`);
    const run = await started(box, init(...main('--hold', '--code', '5')));
    for (const signal of ['SIGUSR1', 'SIGHUP', 'SIGTERM']) {
      run.signal(signal);
      await expect.poll(() => box.lines('log').at(-1)).toBe(`main ${signal}`);
    }
    expect((await box.members()).b.state).toBe('ready');
    box.write('main.release');
    expect((await run.done).code).toBe(5);
    expect(box.lines('log').slice(6)).toEqual(['main exit', 'b SIGTERM', 'b exit', 'a SIGTERM', 'a exit']);
  });

  test('a sidecar that has to be killed is reported, and does not change the code', async () => {
    const box = project(member('side', '--stubborn', 'stop: { timeout: 50ms }'));
    const { code, stderr } = await box.run(init('--', 'true'));
    expect(stderr).toMatch(/the run ended: \(command\) exited with code 0, and side was killed/);
    expect(code).toBe(0);
  });

  test('a command that dies of SIGTERM gives 143, which is no failure', async () => {
    const box = project(member('side'));
    const run = await box.start(init('--', 'sh', '-c', 'echo running; exec sleep 300')).sees(/^running/m);
    expect(await run.stop()).toMatchObject({ code: 143, stderr: expect.stringContaining('the run ended') });
  });

  test("a sidecar that fails stops the command, and the code is the sidecar's", async () => {
    const box = project(`{ name: side, run: '${until('fail')}; exit 6' }`);
    const run = await started(box, init(...main()));
    box.write('fail');
    expect(await run.done).toMatchObject({ code: 6, stderr: expect.stringContaining('the run failed: side exited') });
    expect(box.lines('log')).toEqual(['main start', 'main SIGTERM', 'main exit']);
  });

  test('a sidecar that restarts leaves the command alone', async () => {
    const box = project(member('side', '', 'restart: always'));
    const run = await started(box, init(...main()));
    process.kill(await box.pidIn('side.pid'), 'SIGKILL');
    await expect.poll(() => box.lines('log')).toEqual(['side start', 'main start', 'side start']);
    expect((await run.stop()).code).toBe(0);
  });

  test.each([
    ['SIGTERM', 143],
    ['SIGINT', 130],
    ['SIGQUIT', 131],
  ])('before the command has started, %s stops the start-up, and other signals are dropped', async (signal, code) => {
    const box = project('{ name: slow, run: echo waiting; exec sleep 300, ready: { file: never } }');
    const run = await box.start(init(...main())).sees('| waiting');
    run.signal('SIGUSR1');
    await run.sees('SIGUSR1 is dropped');
    process.kill(run.pid, 37);
    await run.sees('signal 37 is dropped');
    expect((await run.stop(signal)).code).toBe(code);
    expect(box.exists('log')).toBe(false);
  });

  test("signals after the command has ended hurry the stop, and the code stays the command's", async () => {
    const box = project(member('side', '--stubborn', 'stop: { timeout: 5m }'));
    const run = box.start(init('--', 'true'));
    await expect.poll(() => box.lines('log')).toContain('side SIGTERM');
    // A signal that is repeated too soon counts once.
    const interrupting = setInterval(() => run.signal('SIGINT'), 250);
    await run.sees('it was interrupted twice').finally(() => clearInterval(interrupting));
    expect((await run.done).code).toBe(0);
  });

  test("`jann down` stops the command first, and the code is the command's", async () => {
    const box = project(member('side'));
    const run = await started(box, init(...main()));
    expect((await box.jann('down')).code).toBe(0);
    expect((await run.done).code).toBe(0);
    expect(box.lines('log').slice(2)).toEqual(['main SIGTERM', 'main exit', 'side SIGTERM', 'side exit']);
  });

  test("the root's lock covers the command, and a wait for it ends on SIGTERM", async () => {
    const box = project('{ name: side, run: sleep 300, lock: { key: k, store: "sqlite:locks.db" } }');
    const holder = await started(box, init(...main('--hold')));
    holder.signal('SIGTERM');
    await expect.poll(() => box.lines('log')).toContain('main SIGTERM');
    const standby = await box.start(init('--', 'touch', 'ran')).sees(/waiting for/);
    expect((await standby.stop()).code).toBe(143);
    expect(box.exists('ran')).toBe(false);
    box.write('main.release');
    expect((await holder.done).code).toBe(0);
  });

  test('`forwardSignals` gets a warning', async () => {
    const { stderr } = await project('{ run: sleep 300, forwardSignals: SIGHUP }').run(init('--', 'true'));
    expect(stderr).toContain('`forwardSignals` has no effect');
  });

  test("jann's own broken pipe is not passed on as SIGPIPE", async () => {
    const box = project(`{ name: side, run: '${until('write')}; echo line; exec sleep 300' }`);
    const run = box.start(
      init(
        '--',
        'sh',
        '-c',
        'trap "echo PIPE >>log" PIPE; trap "echo TERM >>log; exit" TERM; touch up; while :; do sleep 300 & wait; done',
      ),
    );
    await expect.poll(() => box.exists('up')).toBe(true);
    await once(run.child.stdout.destroy(), 'close');
    box.write('write');
    expect((await run.done).code).toBe(141);
    expect(box.lines('log')).toEqual(['TERM']);
  });
});

describe('what is run', () => {
  test.each([[[]], [['--']], [['--stop-timeout', '1', '--']]])(
    'with no command the tree runs alone: %j',
    async (rest) => {
      const box = project(member('a'));
      const run = await box.start(init(...rest)).ready();
      expect((await run.stop()).code).toBe(0);
      expect(box.lines('log')).toEqual(['a start', 'a SIGTERM', 'a exit']);
    },
  );

  test('a Procfile gives sidecars only if -f names it', async () => {
    const box = sandbox({ Procfile: 'side: sleep 300' });
    expect(await box.run(init('--', 'true'))).toMatchObject({ code: 0, stderr: '' });
    expect((await box.run(init('-f', 'Procfile', '--', 'true'))).stderr).toMatch(/side\S* started/);
  });

  test('with no manifest, --log-format json still reports the run', async () => {
    const { stdout, stderr } = await sandbox().run(init('--log-format', 'json', '--', 'true'));
    expect(stdout + stderr).toContain('"type":"tree-ended"');
  });

  test.each([
    ['--init --', 'there is no jann.yaml'],
    ['--init -f missing.yaml -- touch ran', 'missing.yaml'],
    ['--init -f . -- touch ran', 'there is no jann.yaml'],
    ['--init web -- touch ran', '"web" needs a manifest'],
    ['--init --instance a -- touch ran', '--instance needs a manifest'],
    ['--init --detach', '--init does not go with'],
    ['--init --ui', '--init does not go with'],
    ['--stop-timeout 1', 'is for a command after --'],
    ['--stop-timeout soon -- touch ran', 'expected a duration'],
  ])('`up %s` is refused', async (line, message) => {
    const box = sandbox();
    expect(await box.jann(`up ${line}`)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
    expect(box.exists('ran')).toBe(false);
  });
});

describe('--stop-timeout', () => {
  test.each(['up', 'up --init', 'lock run k --store sqlite:locks.db', 'run'])(
    '`%s` kills a command that outstays it',
    async (line) => {
      const box = project('{ name: side, run: sleep 300 }');
      const run = await started(box, [...line.split(' '), '--stop-timeout', '100ms', ...main('--stubborn')]);
      const { code, stderr } = await run.stop();
      expect(stderr).toContain('it did not stop within 0.1s');
      expect(code).toBe(line === 'up --init' ? 137 : 143);
      expect(box.survivors()).toEqual([]);
    },
  );

  test('under --init no other signal starts it', async () => {
    const box = sandbox();
    const run = await started(box, init('--stop-timeout', '0', ...main('--stubborn')));
    for (const signal of ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGUSR1']) {
      run.signal(signal);
      await expect.poll(() => box.lines('log').at(-1)).toBe(`main ${signal}`);
    }
    expect((await run.stop()).code).toBe(137);
  });
});

describe('a leftover of the command that ignores SIGTERM', () => {
  const leaving = (rest) => [
    '--',
    'sh',
    '-c',
    `(trap '' TERM; touch left; exec sleep 300) & ${until('left')}; ${rest}`,
  ];

  test('is killed after 2 s, and is not taken for the command', async () => {
    const box = project(member('side'));
    const { code, stderr } = await box.run(init(...leaving('exit 3')));
    expect(stderr).toContain('(command) has exited; its leftover processes are killed in 1');
    expect(stderr).toContain('killing the leftover processes of (command): they did not stop within 2s');
    expect(stderr).not.toContain('Ctrl-C');
    expect({ code, survivors: box.survivors() }).toEqual({ code: 3, survivors: [] });
  });

  test.each([
    ['by itself', 'exit 0'],
    ['on `jann down`', `trap 'exit 0' TERM; node ${JANN} down >/dev/null 2>&1 & wait`],
  ])('does not spoil an exit with 0 %s', async (_, rest) => {
    const { code, stderr } = await project(member('side')).run(init('--stop-timeout', '500ms', ...leaving(rest)));
    expect(stderr).toContain('killing the leftover processes of (command): they did not stop within 0.5s');
    expect(stderr).not.toMatch(/was killed|failed/);
    expect(code).toBe(0);
  });
});

test.each([
  ['no manifest', {}, 'echo hi'],
  ['a manifest', { 'jann.yaml': 'run: x' }, 'echo hi'],
  ['options of its own', {}, 'sh -c true'],
])('a command without -- gets a hint: %s', async (_, files, words) => {
  const result = await sandbox(files).jann(`up --init ${words}`);
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining('a command goes after --') });
});
