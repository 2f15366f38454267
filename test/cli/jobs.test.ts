import { describe, expect, test } from 'vitest';
import { member, until } from '../support/manifests.ts';
import { portableLacks } from '../support/programs.ts';
import { project, vitals, WITH_VITALS } from '../support/sandbox.ts';
import { inTerminal } from '../support/terminal.ts';

async function pool(settings = '{}', more = '') {
  const box = project(`name: jobs\ndynamic: ${settings}\n${more}`, { 'sub/file': '' });
  const run = await box.start().ready();
  const submit = (flags, script) =>
    box.start(['submit', 'jobs', ...flags.split(' ').filter(Boolean), '--', 'sh', '-c', script]);
  const queued = (name) => expect.poll(async () => (await box.members())[name]?.state).toBe('pending');
  return { box, run, submit, queued };
}

describe('submit', () => {
  test("runs a task in the group's folder and environment; --wait gives its exact output and its code", async () => {
    const { box, submit } = await pool('{}', 'cwd: sub\nenv: { A: b }');
    const result = await submit('--wait', 'echo "$A $PWD"; printf end; echo oops >&2; exit 5').done;
    expect(result).toMatchObject({
      code: 5,
      stdout: `b ${box.path('sub')}\nend`,
      stderr: 'oops\njann: jobs.1 exited with code 5\n',
    });
    const { stdout } = await box.shell(
      'head -c 3000000 /dev/urandom > sub/r; jann submit jobs --wait -- cat r | cmp - sub/r && echo same',
    ).done;
    expect([stdout, (await box.jann('submit jobs --wait -- no-such-program')).code]).toEqual(['same\n', 127]);
  });

  test('--wait loses nothing to a reader that is far behind, and does not hold up the job', async () => {
    const box = project('name: jobs\ndynamic:');
    await box.start(['up'], { stdio: ['ignore', 'ignore', 'pipe'] }).ready();
    const script = `jann submit jobs --wait -- sh -c 'seq 6000000; touch done' | { ${until('done')}; cksum; }; seq 6000000 | cksum`;
    const [got, expected] = (await box.shell(script).done).stdout.split('\n');
    expect(got).toBe(expected);
  });

  test('returns once the job is admitted, which waits for a slot', async () => {
    const { box, submit, queued } = await pool('{ max: 1 }');
    expect(await submit('--name first', until('go')).done).toMatchObject({ code: 0, stdout: 'first\n' });
    expect((await submit('--name first', 'true').done).stderr).toContain('already a member named first');
    const second = submit('', 'true');
    await queued('jobs.1');
    expect(second.child.exitCode).toBeNull();
    box.write('go');
    expect((await second.done).code).toBe(0);
    expect((await submit('--name first', 'true').done).code).toBe(0);
  });

  test('whose sender vanishes is withdrawn if it still waits, and runs on if it was admitted', async () => {
    const { box, run, submit, queued } = await pool('{ max: 1 }');
    const admitted = await submit('--wait', `echo working; ${until('go')}; touch first`).sees('working');
    const waiting = submit('', 'touch second');
    await queued('jobs.2');
    await Promise.all([admitted.stop('SIGKILL'), waiting.stop('SIGKILL')]);
    await expect.poll(box.members).not.toHaveProperty(['jobs.2']);
    box.write('go');
    await box.jann('close jobs');
    expect([(await run.done).code, box.exists('first'), box.exists('second')]).toEqual([0, true, false]);
  });

  test('a job that leaves a process behind does not keep its slot, and one that is stopped fails nothing', async () => {
    const { box, run, submit } = await pool('{ max: 1 }');
    await submit('--wait', 'sleep 300 &').done;
    const job = await submit('--wait --name slow', 'echo working; sleep 300').sees('working');
    await box.jann('stop slow');
    await box.jann('close jobs');
    expect([(await job.done).code, (await run.done).code, box.survivors()]).toEqual([143, 0, []]);
  });

  test('a stop of the tree reaches jobs that run and jobs that wait', async () => {
    const { run, submit, queued } = await pool('{ max: 1 }');
    const working = await submit('--wait', 'echo working; sleep 300').sees('working');
    const waiting = submit('', 'true');
    await queued('jobs.2');
    expect([(await run.stop()).code, (await working.done).code]).toEqual([143, 143]);
    expect(await waiting.done).toMatchObject({ code: 1, stderr: 'jann: jobs stopped before the job was admitted\n' });
  });
});

describe('--each', () => {
  test('makes each line one argument, whatever is in it and however it was saved', async () => {
    const { box } = await pool('{ max: 1 }');
    const lines = ['a b', '$(touch pwned); "q"', '-n', 'é {}'];
    for (const [encoding, placeholder] of [
      ['utf8', ['{}']],
      ['utf16le', []],
    ]) {
      const job = box.start(['submit', 'jobs', '--each', '--wait', '--', 'printf', '[%s]\\n', ...placeholder]);
      job.child.stdin.end(Buffer.from(`\ufeff${lines.join('\r\n\r\n')}`, encoding));
      expect(await job.done).toMatchObject({
        code: 0,
        stdout: lines.map((line) => `[${line}]\n`).join(''),
        stderr: '',
      });
    }
  });

  test('refuses to paste a line into a script, or to guess a code page', async () => {
    const { box } = await pool();
    expect(await box.shell("echo a | jann submit jobs --each -- sh -c 'echo {}'").done).toMatchObject({ code: 2 });
    const { code, stderr } = await box.shell("printf 'a\\ncaf\\351\\n' | jann submit jobs --each -- true").done;
    expect([code, stderr]).toEqual([
      2,
      expect.stringMatching(/1 of the jobs had been admitted.*\n.*line 2 .* legacy code page/),
    ]);
  });

  test('shows progress on a terminal, and says which lines failed', async () => {
    const { box } = await pool('{ max: 2 }');
    const terminal = inTerminal(
      box,
      `seq 3 | jann submit jobs --each --wait -- sh -c 'test $1 != 3 || { ${until('go')}; }; test $1 != 2' sh {}`,
    );
    await terminal.sees('2 done, 1 running, 1 failed');
    box.write('go');
    await terminal.sees(/jobs.2 exited with code 1 \(2\)[\s\S]*\x1b\[Kjann: 1 of 3 jobs failed/);
    expect((await terminal.done).exitCode).toBe(1);
  });
});

test('a failed job stops no other, but fails the group when it ends; a closed group refuses work', async () => {
  const { box, run, submit } = await pool();
  await submit('', `${until('go')}; touch finished`).done;
  await submit('--wait', 'echo bad input; exit 3').done;
  await box.jann('close jobs');
  expect(await submit('', 'true').done).toMatchObject({
    code: 1,
    stderr: 'jann: jobs is closed, and takes no more jobs\n',
  });
  box.write('go');
  const { code, stderr } = await run.done;
  expect(stderr).toMatch(
    /the run failed: jobs had a failed job: jobs.2 exited with code 3 \(exit code 1\)\n.*\n.*bad input/,
  );
  expect([code, box.exists('finished')]).toEqual([1, true]);
});

test('with close: true, what is ordered after a group waits for all its jobs, which run `max` at a time', async () => {
  const box = project(`
    ordered:
      - name: build
        dynamic:
          max: 1
          close: true
          members:
            - { name: part, task: "echo in >> log; sleep 0.02; echo out >> log", replicas: 2 }
            - name: pair
              ordered:
                - { name: setup, task: echo setup >> log, stop: { run: echo teardown >> log } }
                - { name: inner, dynamic: { close: true, members: [{ name: deep, task: echo deep >> log }] } }
      - { name: after, task: echo after >> log }
  `);
  expect([(await box.run()).code, box.lines('log').join(' ')]).toEqual([0, 'in out in out setup deep teardown after']);
});

test('a group that has drained stops nobody, unlike a failure under a termination signal', async () => {
  const box = project(
    `parallel: [{ name: easy, dynamic: {} }, { name: strict, dynamic: {}, terminationSignal: TERM }, ${member('a')}]`,
  );
  const run = await box.start().ready();
  await box.jann('close easy');
  expect(await box.members()).toMatchObject({ easy: { state: 'finished' }, a: { state: 'ready' } });
  await box.jann('submit strict -- sleep 300');
  await box.jann('submit strict -- false');
  expect([(await run.done).code, box.survivors()]).toEqual([1, []]);
});

/** The long mode is `JANN_JOBS=100000`. */
const JOBS = Number(process.env.JANN_JOBS ?? 3000);

test.skipIf(portableLacks('end thousands of commands quickly'))(
  `${JOBS} jobs leave memory level`,
  { timeout: 60_000 + JOBS * 30 },
  async () => {
    const box = project('name: jobs\ndynamic: { max: 4 }');
    const run = box.start(['up'], { ...WITH_VITALS, stdio: 'ignore' });
    const after = async (jobs) => {
      expect((await box.shell(`jann wait && seq ${jobs} | jann submit jobs --each --wait -- echo`).done).code).toBe(0);
      return vitals(box, run);
    };
    const [early, late] = [await after(1000), await after(JOBS - 1000)];
    expect(late.heapMiB - early.heapMiB).toBeLessThan(1);
    expect(late.descriptors - early.descriptors).toBeLessThan(10);
    expect(Object.keys(await box.members())).toHaveLength(101);
  },
);
