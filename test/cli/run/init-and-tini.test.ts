import { constants } from 'node:os';
import { describe, expect, test } from 'vitest';
import { until } from '../../support/manifests.ts';
import { childrenOf, commandOf, stateOf } from '../../support/processes.ts';
import { AS_PID_1, lacks, lacksNamespaces, portableLacks } from '../../support/programs.ts';
import { fixture, JANN, sandbox } from '../../support/sandbox.ts';

/* Each case runs under tini and under jann, both as PID 1, and expects the same of them. */

const INITS = { tini: ['tini', '--'], jann: ['node', JANN, 'up', '--init', '--'] };

const { SIGKILL, SIGSTOP, SIGCHLD, SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP, SIGSYS, SIGTTIN, SIGTTOU } =
  constants.signals;
/** The C library keeps 32 and 33 for its threads. */
const NEVER_PASSED_ON = [SIGKILL, SIGSTOP, SIGCHLD, SIGSEGV, SIGBUS, SIGFPE, SIGILL, 32, 33];
const ONLY_BY_JANN = [SIGABRT, SIGTRAP, SIGSYS, SIGTTIN, SIGTTOU];
const ALL_SIGNALS = Array.from({ length: 64 }, (_, index) => index + 1);

describe.skipIf(lacks('tini', 'python3') || lacksNamespaces() || portableLacks('be PID 1')).each(Object.keys(INITS))(
  'under %s',
  (init) => {
    const start = (box, ...command) => box.spawn('unshare', [...AS_PID_1, ...INITS[init], ...command]);
    const pid1 = (run) => childrenOf(run.pid)[0];

    test.each([
      ['exit 0', 0],
      ['exit 7', 7],
      ['exit 255', 255],
      ['kill -TERM $$', 143],
      ['kill -INT $$', 130],
      ['kill -KILL $$', 137],
      ['kill -PIPE $$', 141],
      ['kill -40 $$', 168],
      ['sleep 300 & exit 0', 0],
    ])('`%s` gives %i, and nothing is said', async (script, code) => {
      expect(await start(sandbox(), 'sh', '-c', script).done).toEqual({ code, signal: null, stdout: '', stderr: '' });
    });

    test.each([
      ['no-such-program', 127],
      ['./not-executable', 126],
    ])('%s gives %i, and is named', async (program, code) => {
      const result = await start(sandbox({ 'not-executable': 'true' }), program).done;
      expect(result).toMatchObject({ code, stderr: expect.stringContaining(program) });
    });

    test('the command has the stdin, arguments and variables as they were given, and no blocked signal', async () => {
      const box = sandbox();
      const run = start(box, 'sh', '-c', 'cat; printf "[%s]" "$@" "$JANN_TEST_ID"', 'sh', '$HOME', '', '--', '-f');
      run.child.stdin.end('typed ');
      expect((await run.done).stdout).toBe(`typed [$HOME][][--][-f][${box.env.JANN_TEST_ID}]`);
      expect((await start(box, 'grep', 'SigBlk', '/proc/self/status').done).stdout).toMatch(/^SigBlk:\s+0+$/m);
    });

    test('each signal reaches the command once', async () => {
      const run = await start(sandbox(), 'python3', fixture('print-signals.py')).sees('listening');
      const leftOut = [...NEVER_PASSED_ON, ...(init === 'tini' ? ONLY_BY_JANN : [])];
      const signals = ALL_SIGNALS.filter((signal) => !leftOut.includes(signal));
      const pid = pid1(run);
      process.kill(pid, 'SIGCHLD');
      for (const signal of signals) {
        process.kill(pid, signal);
        await run.sees(`got ${signal}\n`);
      }
      expect(run.stdout.match(/(?<=got )\d+/g).map(Number)).toEqual(signals);
      expect(run.stderr).toBe('');
    });

    test.each([
      ['no handler', '', 143],
      ['a handler that exits 0', 'trap "exit 0" TERM;', 0],
      ['a handler that exits 3', 'trap "exit 3" TERM;', 3],
    ])("after SIGTERM the code is the command's, with %s", async (_, trap, code) => {
      const run = await start(sandbox(), 'sh', '-c', `${trap} echo up; sleep 300 & wait`).sees('up');
      process.kill(pid1(run), 'SIGTERM');
      expect(await run.done).toMatchObject({ code, stderr: '' });
    });

    test("a signal does not reach the command's children", async () => {
      const script = 'trap "echo trapped" TERM; sleep 300 & echo up; wait; kill -USR1 $!; wait $!';
      const run = await start(sandbox(), 'sh', '-c', script).sees('up');
      process.kill(pid1(run), 'SIGTERM');
      expect(await run.done).toMatchObject({ code: 128 + constants.signals.SIGUSR1, stdout: 'up\ntrapped\n' });
    });

    test('orphans are adopted and reaped, and their exit codes do not count', async () => {
      const box = sandbox();
      const script = `for i in $(seq 20); do (sleep 300 &); done; echo made; ${until('go')}; exit 4`;
      const run = await start(box, 'sh', '-c', script).sees('made');
      const pid = pid1(run);
      const orphans = () => childrenOf(pid).filter((child) => commandOf(child) === 'sleep 300');
      await expect.poll(orphans).toHaveLength(20);
      const ended = orphans();
      for (const child of ended) process.kill(child, 'SIGKILL');
      await expect.poll(() => ended.filter(stateOf)).toEqual([]);
      box.write('go');
      expect((await run.done).code).toBe(4);
    });
  },
);
