import { describe, expect, test } from 'vitest';
import { member } from '../support/manifests.ts';
import { lacks } from '../support/programs.ts';
import { project, vitals, WITH_VITALS } from '../support/sandbox.ts';
import { inTmux } from '../support/tmux.ts';

describe('tty: true', () => {
  test('is a real terminal even when jann has none, and no output is lost at the exit', async () => {
    const { code, stdout } = await project(
      'task: test -t 0 -a -t 2 && stty size > /dev/tty; cat; seq 30000; exit 3\ntty: true',
    ).run(['up', '--raw']);
    const lines = stdout.split('\n');
    expect([code, lines[0], lines.length, lines.at(-2), stdout.includes('\r')]).toEqual([
      3,
      '24 80',
      30_002,
      '30000',
      false,
    ]);
  });

  test('cures a program that buffers on a pipe', async () => {
    await project('run: (echo up; sleep 300) | sed s/up/unbuffered/\ntty: true\nready: { log: ^unbuffered$ }')
      .start()
      .ready();
  });

  test('gives a program behind a wrapping shell one signal, and no hang-up while it stops', async () => {
    const box = project('run: node "$FIXTURES/member.js" a; true\ntty: true\nready: { log: up }');
    expect((await (await box.start().ready()).stop()).code).toBe(0);
    expect(box.lines('log')).toEqual(['a start', 'a SIGTERM', 'a exit']);
  });

  test('leaks no descriptor over restarts', async () => {
    // The first run waits to be killed, the next nine exit at once, and the eleventh waits again.
    const box = project(`
      run: echo >> runs; case $(($(wc -l < runs))) in 1|11) echo $$ > pid; echo waits $(($(wc -l < runs))); exec sleep 300; esac
      tty: true
      restart: { on: always, delay: 0, limit: 100 }
    `);
    const run = await box.start(['up', '--raw'], WITH_VITALS).sees('waits 1\n');
    const { descriptors } = await vitals(box, run);
    process.kill(await box.pidIn('pid'));
    await run.sees('waits 11\n');
    await expect.poll(async () => (await vitals(box, run)).descriptors).toBeLessThanOrEqual(descriptors);
  });

  test('gives the end of piped input also after a line with no newline', async () => {
    const run = project('task: cat > copy; wc -c < copy >&2\ntty: true\nstdin: true').start(['up', '--raw']);
    run.child.stdin.end('one\ntwo');
    expect(await run.done).toMatchObject({ code: 0, stdout: expect.stringMatching(/7\n$/) });
  });

  test('a long run of carriage returns does not hold jann up', async () => {
    const box = project(`task: head -c 4000000 /dev/zero | tr '\\0' '\\r'; echo done\ntty: true`);
    const { code, stdout } = await box.run(['up', '--raw']);
    expect({ code, length: stdout.length, end: stdout.slice(-5) }).toEqual({
      code: 0,
      length: 4_000_005,
      end: 'done\n',
    });
  });
});

test('stdin: true gives piped input, and its end, to one member', async () => {
  const run = project('parallel: [{ name: a, task: tr a-z A-Z, stdin: true }, { name: b, task: cat }]').start();
  run.child.stdin.end('one\ntwo\n');
  expect(await run.done).toMatchObject({ code: 0, stdout: 'a    | ONE\na    | TWO\n' });
});

describe.skipIf(lacks('tmux', 'python3'))('in a real terminal', () => {
  const RESTORED = 'stty -a | grep -ow -e -icanon -e icanon -e -echo -e echo | xargs echo modes:';

  test('a pty has the size of the window less the label, and follows it', async () => {
    const terminal = inTmux(project(`run: trap 'stty size' WINCH; stty size; while :; do sleep 0.05; done\ntty: true`));
    terminal.enter('jann up');
    await terminal.sees('main | 24 73');
    terminal.resize(100, 30);
    await terminal.sees('main | 30 93');
  });

  test("pdb's prompt and typing show at once, no sibling takes the keys, and the terminal is restored", async () => {
    const box = project('parallel: [{ name: py, run: python3 bug.py, stdin: true }, { name: other, run: cat }]', {
      'bug.py': 'answer = 41\nbreakpoint()\nprint("done")\n',
    });
    const terminal = inTmux(box);
    terminal.enter(`jann up; ${RESTORED}`);
    await terminal.sees(/^py {4}\| \(Pdb\)$/m);
    terminal.type('p answer + 9');
    await terminal.sees(/^py {4}\| \(Pdb\) p answer \+ 9$/m);
    terminal.press('BSpace', '1', 'Enter');
    await terminal.sees(/^py {4}\| 42$/m);
    expect(terminal.screen()).not.toContain('other |');
    terminal.enter('c');
    await terminal.sees(/done[\s\S]*modes: icanon echo/);
  });

  test('a line editor keeps clear of the label, and Ctrl-C stops the tree in order', async () => {
    const box = project(
      `ordered: [${member('a')}, { name: repl, run: node inspect --port=0 bug.js, stdin: true }, ${member('b')}]`,
      {
        'bug.js': 'const answer = 41;\n',
      },
    );
    const terminal = inTmux(box);
    terminal.enter('jann up');
    await terminal.sees(/ready in/);
    await terminal.sees(/answer = 41[\s\S]*^repl \| debug>$/m);
    // Key by key, because Node takes keys that arrive together for a paste.
    for (const [key, cursor] of [
      ['4', 15],
      ['2', 16],
      ['Left', 15],
      ['0', 16],
      ['+', 17],
    ]) {
      terminal.press(key);
      await expect.poll(() => Number(terminal.fact('cursor_x'))).toBe(cursor);
    }
    await terminal.sees(/^repl \| debug> 40\+2$/m);
    terminal.press('Enter');
    await terminal.sees(/^repl \| 42$/m);
    terminal.press('C-c');
    await terminal.sees('the run ended');
    terminal.enter(RESTORED);
    await terminal.sees('modes: icanon echo');
    expect(box.lines('log').slice(2)).toEqual(['b SIGINT', 'b exit', 'a SIGINT', 'a exit']);
  });

  test.each(['SIGTERM', 'SIGHUP'])('%s restores the terminal too', async (signal) => {
    const box = project('run: echo $PPID > jann.pid; exec cat\nstdin: true');
    const terminal = inTmux(box, 'sh');
    terminal.enter(`jann up; ${RESTORED}`);
    await terminal.sees('ready in');
    process.kill(await box.pidIn('jann.pid'), signal);
    await terminal.sees('modes: icanon echo');
  });
});
