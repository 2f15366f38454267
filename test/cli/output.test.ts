import { describe, expect, test } from 'vitest';
import { member, until } from '../support/manifests.ts';
import { project } from '../support/sandbox.ts';
import { inTerminal } from '../support/terminal.ts';

const TWO = 'ordered: [{ name: a, task: echo one; echo two >&2 }, { name: longer, task: printf é }]';

test('each stream keeps to itself, with aligned labels', async () => {
  const { stdout, stderr } = await project(TWO).run();
  expect(stdout).toBe('a      | one\nlonger | é\n');
  expect(stderr.split('\n').filter((line) => !line.startsWith('jann   | '))).toEqual(['a      | two', '']);
});

test('--timestamps begins each line with the time', async () => {
  const { stdout, stderr } = await project(TWO).run(['up', '--timestamps']);
  expect((stdout + stderr).replace(/^\d\d:\d\d:\d\d\.\d{3} \w+ +\| .*\n/gm, '')).toBe('');
});

test('--raw passes bytes on as they are', async () => {
  const box = project("task: printf 'a\\r\\n\\377\\000b'");
  const { stdout } = await box.shell('jann up --raw | od -An -tx1').done;
  expect(stdout.trim()).toBe('61 0d 0a ff 00 62');
});

test('--log-format json makes every line a record', async () => {
  const { stdout, stderr } = await project(TWO).run(['up', '--log-format', 'json']);
  const [out, err] = [stdout, stderr].map((text) =>
    text
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line)),
  );
  const time = expect.stringMatching(/^\d{4}-.*Z$/);
  expect(out).toEqual([
    { time, type: 'output', name: 'a', stream: 'stdout', text: 'one' },
    { time, type: 'output', name: 'longer', stream: 'stdout', text: 'é' },
  ]);
  expect(err).toContainEqual({ time, type: 'output', name: 'a', stream: 'stderr', text: 'two' });
  expect(err.at(-1)).toMatchObject({ type: 'tree-ended', exitCode: 0, reason: 'all work is done' });
});

test('a last line with no newline is shown before the exit is reported', async () => {
  const { stdout } = await project('run: printf "last words"; exit 1').shell('jann up 2>&1').done;
  expect(stdout).toMatch(/^main \| last words\njann \| main exited with code 1$/m);
});

test('half lines are not mixed, and an idle prompt appears', async () => {
  const box = project(`
    parallel:
      - { name: a, task: "printf 'name? '; ${until('a.go')}; echo rest" }
      - { name: b, task: "${until('b.go')}; echo other" }
  `);
  const run = await box.start().sees('a    | name? ');
  box.write('b.go');
  await run.sees('other\n');
  box.write('a.go');
  expect((await run.done).stdout).toBe('a    | name? \nb    | other\na    | rest\n');
});

test("the command after -- does not carry on a member's line", async () => {
  const box = project(`ordered: [{ name: a, run: "printf loading; sleep 300" }, { name: b, task: "${until('go')}" }]`);
  const run = await box.start(['up', '--', 'echo', 'result']).sees('loading');
  box.write('go');
  expect((await run.done).stdout).toBe('a    | loading\nresult\n');
});

test('floods on both streams into one slow pipe lose, tear and mislabel nothing', async () => {
  const box = project(`
    parallel:
      - { name: a, task: "seq -f 'a %g' 200000" }
      - { name: b, task: "seq -f 'b %g' 200000 >&2" }
      - { name: c, task: "seq -f 'c %g' 200000" }
  `);
  const lines = (await box.shell('jann up 2>&1 | dd bs=512 status=none').done).stdout.trimEnd().split('\n');
  const counts = { a: 0, b: 0, c: 0 };
  const wrong = lines.filter(
    (line) => !line.startsWith('jann |') && line !== `${line[0]}    | ${line[0]} ${++counts[line[0]]}`,
  );
  expect([wrong.slice(0, 3), counts]).toEqual([[], { a: 200_000, b: 200_000, c: 200_000 }]);
});

test('a line of 1 MiB arrives whole, with the marker after it', async () => {
  const { stdout } = await project("task: head -c 1048576 /dev/zero | tr '\\0' x; echo; echo marker").run();
  expect(stdout === `main | ${'x'.repeat(1_048_576)}\nmain | marker\n`).toBe(true);
});

test('a pipe that jann shares with others stays blocking', async () => {
  const box = project(`ordered: [{ name: a, task: "true" }, { name: b, task: "grep flags /proc/$PPID/fdinfo/2" }]`);
  const O_NONBLOCK = 0o4000;
  const flags = /flags:\s+(\d+)/.exec((await box.shell('jann up 2>&1 | cat').done).stdout)[1];
  expect(Number.parseInt(flags, 8) & O_NONBLOCK).toBe(0);
});

test('/dev/stdout and /dev/stderr can be opened by path', async () => {
  const { code, stdout, stderr } = await project('task: echo out > /dev/stdout && echo err > /dev/stderr').run();
  expect([code, stdout, stderr]).toEqual([0, 'main | out\n', expect.stringContaining('main | err\n')]);
});

test('`jann up | head -1` stops the members in order, with no stack trace', async () => {
  const box = project(`ordered: [${member('a')}, ${member('b')}, { name: c, run: "yes" }]`);
  const { stdout, stderr } = await box.shell('jann up | grep -m1 ^c; echo "${PIPESTATUS[0]}"').done;
  expect([stdout, box.survivors()]).toEqual(['c    | y\n141\n', []]);
  expect(box.lines('log').slice(2)).toEqual(['b SIGTERM', 'b exit', 'a SIGTERM', 'a exit']);
  expect(stderr).not.toMatch(/EPIPE|^\s+at /m);
});

test("a service's stdin stays open and idle, and a task's is at its end", async () => {
  const box = project(`
    ordered:
      - { name: task, task: cat }
      - { name: service, run: "timeout 0.3 cat; echo cat: $?" }
  `);
  const run = box.start();
  run.child.stdin.end('for nobody\n');
  expect((await run.done).stdout).toBe('service | cat: 124\n');
});

describe('colour', () => {
  const PROBE = 'task: echo "[$FORCE_COLOR]"';

  test('is used and passed on when the output is a terminal', async () => {
    await inTerminal(project(PROBE), 'jann up').sees('\x1b[36mmain |\x1b[39m [1]');
  });

  test('is neither with NO_COLOR', async () => {
    const terminal = inTerminal(project(PROBE), 'jann up', { NO_COLOR: '1' });
    await terminal.sees('the run ended');
    expect([terminal.output.includes('main | []'), terminal.output.includes('\x1b')]).toEqual([true, false]);
  });

  test('is neither on a pipe', async () => {
    expect((await project(PROBE).run()).stdout).toBe('main | []\n');
  });
});

test('a member that hides the cursor and dies leaves the terminal as it was', async () => {
  const terminal = inTerminal(project("run: printf '\\033[?25l\\033[?1049h\\033[31m'; kill -9 $$"), 'jann up --raw');
  await terminal.sees(/\x1b\[\?25l[\s\S]*\x1b\[0m\x1b\[\?25h\x1b\[\?1049l[\s\S]*the run failed/);
});

test('a progress bar cannot draw over its label', async () => {
  await inTerminal(project("task: printf '1%%\\r2%%\\r\\n'"), 'jann up', { NO_COLOR: '1' }).sees(
    'main | 1%\rmain | 2%\r',
  );
});
