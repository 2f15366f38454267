import { readdirSync, statSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { member } from '../support/manifests.ts';
import { bytesWritten, isAlive, residentMiB } from '../support/processes.ts';
import { project } from '../support/sandbox.ts';
import { inTerminal } from '../support/terminal.ts';

/** Waits until a process has written something and then gets no further. */
async function untilBlocked(pid) {
  for (let before = -1; before < 1e5 || before !== bytesWritten(pid); await delay(200)) before = bytesWritten(pid);
}

describe.each(['pipe', 'terminal'])('while nobody reads the %s', (kind) => {
  test('the writer is held back, and signals, probes and the stop still work', async () => {
    const box = project(`
      ordered:
        - ${member('a', '', 'live: { exec: echo >> probes, interval: 20ms }')}
        - name: flood
          run: trap 'seq 100000; touch said-goodbye; exit' TERM; yes & echo $! > yes.pid; wait
    `);
    const script = 'echo $$ > jann.pid; exec jann up';
    const { child, pty, exited, done } = kind === 'pipe' ? box.shell(script) : inTerminal(box, script);
    (child?.stdout ?? pty).pause();
    const [pid, writer] = await Promise.all(['jann.pid', 'yes.pid'].map(box.pidIn));
    await untilBlocked(writer);
    expect(bytesWritten(writer)).toBeLessThan(4 * 2 ** 20);

    const probes = box.read('probes').length;
    await expect.poll(() => box.read('probes').length).toBeGreaterThan(probes + 2);
    process.kill(pid, 'SIGTERM');
    await expect.poll(() => box.lines('log')).toContain('a exit');
    expect(box.exists('said-goodbye')).toBe(true);
    await expect.poll(() => isAlive(pid)).toBe(false);
    (child?.stdout ?? pty).resume();
    expect(await (exited ?? done)).toMatchObject(child ? { code: 0 } : { exitCode: 0 });
  });
});

test('a reader that pauses loses nothing, even though the run has ended meanwhile', async () => {
  const run = project('task: seq 60000').start(['up', '--raw']);
  run.child.stdout.pause();
  await run.sees('the run ended');
  run.child.stdout.resume();
  expect((await run.done).stdout.split('\n')).toHaveLength(60_001);
});

test('endless output with no newline arrives whole, in bounded memory', async () => {
  const box = project('run: head -c 500000000 /dev/zero; touch done; sleep 300');
  const run = box.shell("sh -c 'echo $$ > jann.pid; exec jann up' | wc -c");
  const pid = await box.pidIn('jann.pid');
  await expect.poll(() => box.exists('done'), { timeout: 50_000 }).toBe(true);
  expect(residentMiB(pid)).toBeLessThan(200);
  process.kill(pid, 'SIGTERM');
  expect(Number((await run.done).stdout)).toBe('main | \n'.length + 500_000_000);
});

describe('logFile', () => {
  const numbers = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => `${from + index}\n`).join('');

  test('gets a copy of both streams, and is appended to by the next run', async () => {
    const box = project('task: echo out; sleep 0.05; printf err >&2\nlogFile: logs/a.log');
    expect((await box.run()).stdout).toBe('main | out\n');
    await box.run();
    expect(box.lines('logs/a.log').sort()).toEqual(['err', 'err', 'out', 'out']);
  });

  test('is rotated between lines, and only the newest are kept', async () => {
    const box = project('task: seq 10000\nlogFile: { path: logs/a, maxSize: 1KB, keep: 2 }');
    await box.run();
    expect(readdirSync(box.path('logs'))).toEqual(['a', 'a.1', 'a.2']);
    const parts = ['a.2', 'a.1', 'a'].map((name) => box.read(`logs/${name}`));
    expect(parts.every((part) => part.length <= 1000 && part.endsWith('\n'))).toBe(true);
    expect(parts.join('')).toBe(numbers(Number.parseInt(parts[0], 10), 10_000));
  });

  test('is shared by replicas without a line lost or torn', async () => {
    const box = project('task: seq 20000\nreplicas: 3\nlogFile: { path: logs/a, maxSize: 50K, keep: 100 }');
    await box.run();
    const lines = readdirSync(box.path('logs')).flatMap((name) => box.lines(`logs/${name}`));
    expect(
      `${lines
        .sort((a, b) => a - b)
        .filter((_, index) => index % 3 === 0)
        .join('\n')}\n`,
    ).toBe(numbers(1, 20_000));
  });

  test('stays bounded under an endless line', async () => {
    const box = project('task: head -c 100000 /dev/zero\nlogFile: { path: logs/a, maxSize: 1000, keep: 1 }');
    await box.run();
    expect(readdirSync(box.path('logs')).every((name) => statSync(box.path(`logs/${name}`)).size <= 2000)).toBe(true);
  });

  test('that is a link to /dev/stdout does not rotate the file behind it', async () => {
    const box = project('task: seq 1000\nlogFile: { path: link, maxSize: 100 }');
    await box.shell('ln -s /dev/stdout link; jann up >> out').done;
    expect(readdirSync(box.dir).filter((name) => /^(link|out)/.test(name))).toEqual(['link', 'out']);
    expect(box.lines('out').filter((line) => line.endsWith('1000'))).toHaveLength(2);
  });

  test('on a full disk is one warning, and stops nobody', async () => {
    const { code, stdout, stderr } = await project('task: seq 100000\nlogFile: /dev/full').run(['up', '--raw']);
    expect(stderr.match(/cannot write \/dev\/full.*no space left on device/g)).toHaveLength(1);
    expect([code, stdout === numbers(1, 100_000)]).toEqual([0, true]);
  });
});
