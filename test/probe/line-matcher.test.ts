import { expect, test, vi } from 'vitest';
import { LineMatcher } from '../../src/probe/line-matcher.ts';
import { quickFor } from '../../src/probe/pattern-cost.ts';
import { systemClock } from '../../src/util/clock.ts';
import { lacks, lacksRoot } from '../support/programs.ts';
import { copyOfJann, project } from '../support/sandbox.ts';

const BACKTRACKS = /^(\w+\s?)+ ready$/;
const LINE = 'Starting the application server on the default development port now!';

test.each([
  [/ready/, 70_000, true],
  [/listening on port \d+/, 200, true],
  [/(ready|started) in [\d.]+ ?ms/, 200, true],
  [/\(a+\)+[*+]/, 100, true],
  [/.*ready/, 70_000, false],
  [/a*a*a*a*b/, 200, false],
  [BACKTRACKS, 10, false],
  [/(a+)\1/, 10, false],
  [new RegExp(`${'a?'.repeat(30)}b`), 30, false],
])('%s on a line of %i characters is sure to be quick: %s', (pattern, length, quick) => {
  expect(quickFor(pattern)(['a'.repeat(length)])).toBe(quick);
});

test('a line that takes too long is skipped, and a later one still matches', async () => {
  const onMatch = vi.fn();
  const matcher = new LineMatcher(BACKTRACKS, systemClock, onMatch);
  matcher.add(['!', LINE, '!']);
  matcher.add(['server ready']);
  await expect.poll(() => onMatch).toHaveBeenCalledOnce();
  expect(matcher.skipped).toBe(1);
});

test("a pattern that backtracks does not hold up the probe's timeout, and is named as the cause", async () => {
  const box = project(`run: yes "${LINE}" | head -1000; sleep 60\nready: { log: '${BACKTRACKS.source}', timeout: 1s }`);
  const { code, stdout, stderr } = await box.run();
  expect(code).toBe(124);
  expect(stdout + stderr).toMatch(/skipped, because the pattern takes over 50ms/);
});

test.skipIf(lacksRoot() || lacks('setpriv'))('at the limit on processes, lines wait for a thread', async () => {
  const box = project(`
    run: echo $PPID > pid; read word < gate; echo quiet; exec sleep 300
    ready: { log: '^(q\\w+\\s?)+$' }
  `);
  const asUser = 'setpriv --reuid 54329 --regid 54329 --clear-groups';
  const run = box.shell(`mkfifo -m 666 gate; exec ${asUser} ${process.execPath} ${copyOfJann(box)} up`);
  const pid = await box.pidIn('pid');
  const limitTo = (count) => box.shell(`${asUser} prlimit --pid ${pid} --nproc=${count}:`).done;
  expect(await limitTo(1)).toMatchObject({ code: 0 });
  await box.shell('echo > gate').done;
  await run.sees('quiet');
  expect(run.stderr).not.toContain('ready in');
  await limitTo(1000);
  await run.ready();
  expect((await run.stop()).code).toBe(0);
});
