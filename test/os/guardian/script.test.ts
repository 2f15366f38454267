import { mkdirSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { GUARDIAN_SCRIPT } from '../../../src/os/guardian/script.ts';
import { GUARDIAN_TAG } from '../../../src/os/guardian/sweep-script.ts';
import { Marks } from '../../../src/os/tree/marks.ts';
import { isAlive, stateOf } from '../../support/processes.ts';
import { findProgram, lacks } from '../../support/programs.ts';
import { sandbox } from '../../support/sandbox.ts';

const sleeper = (name) => `sh -c 'echo $$ > ${name}.pid; exec sleep 300'`;
const UNMARKED = 'env -u JANN_MARK';
const RELATIVES = {
  marked: `(setsid ${sleeper('marked')} &)`,
  child: `(${UNMARKED} setsid ${sleeper('child')}; :) &`,
  // Its only link is the process group of an unmarked child.
  orphan: `${UNMARKED} setsid sh -c '("$@" &); exec sleep 300' sh ${sleeper('orphan')} &`,
};

const SETUPS = [
  ['/proc', 'environ', ['sleep', 'grep', 'sed']],
  ['/proc and no other program', 'environ', ['sleep']],
  ['ps', '', ['sleep', 'grep', 'sed', 'ps']],
];

describe.skipIf(lacks('dash', 'bash', 'busybox', 'ps')).each(['dash', 'bash', 'busybox'])('under %s', (shell) => {
  // BusyBox's shell may run its own ps, which no Mac has.
  describe.each(SETUPS.filter(([, files]) => files || shell !== 'busybox'))('with %s', (_, files, programs) => {
    async function start() {
      const box = sandbox();
      mkdirSync(box.path('bin'));
      symlinkSync(findProgram(shell), box.path('bin/sh'));
      for (const name of programs)
        symlinkSync(findProgram(shell === 'busybox' ? shell : name), box.path(`bin/${name}`));
      const marks = new Marks();
      const [mark, otherMark] = [marks.next(), marks.next()];
      const sleep = (JANN_MARK) => box.spawn('sleep', ['300'], { env: { JANN_MARK } }).pid;
      const [jann, neighbour, stranger] = [sleep(mark), sleep(otherMark), sleep(new Marks().next())];
      const member = box.spawn('sh', ['-c', `${Object.values(RELATIVES).join('\n')}\nwait`], {
        env: { JANN_MARK: mark },
      });
      const family = [
        member.pid,
        ...(await Promise.all(Object.keys(RELATIVES).map((name) => box.pidIn(`${name}.pid`)))),
      ];
      const args = ['-c', GUARDIAN_SCRIPT, 'guardian', jann, GUARDIAN_TAG, marks.hostId, files, 'JANN_MARK='];
      const guardian = box.spawn(box.path('bin/sh'), args, { env: { PATH: box.path('bin') } });
      guardian.child.stdin.write(`watch 0 -${member.pid} ${mark} 1\nwatch 1 -${neighbour} ${otherMark}\n`);
      const others = () => ({ jann: stateOf(jann), neighbour: isAlive(neighbour), stranger: stateOf(stranger) });
      return { guardian, family, others };
    }

    test("a deadline kills the lease's descendants, EOF kills the rest, and neither touches jann", async () => {
      const { guardian, family, others } = await start();
      guardian.child.stdin.write('deadlines 0.01 1\n');
      await expect.poll(() => family.filter(isAlive)).toEqual([]);
      expect(others()).toEqual({ jann: 'S', neighbour: true, stranger: 'S' });
      guardian.child.stdin.end();
      await guardian.exited;
      await expect.poll(others).toEqual({ jann: 'S', neighbour: false, stranger: 'S' });
    });

    test('EOF kills descendants by mark, parent and group', async () => {
      const { guardian, family } = await start();
      guardian.child.stdin.end();
      await expect.poll(() => family.filter(isAlive)).toEqual([]);
    });
  });
});

describe.skipIf(lacks('dash', 'bash', 'busybox')).each(['dash', 'bash', 'busybox'])('under %s', (shell) => {
  test.each([
    ['a deadline', (input) => input.write('deadlines 0.01 1\n')],
    ['EOF', (input) => input.end()],
  ])('%s suspends escaped descendants before any scan of all processes has answered', async (_, trigger) => {
    const box = sandbox();
    mkdirSync(box.path('bin'));
    for (const [name, program] of Object.entries({ sh: shell, sleep: 'sleep', sed: 'sed' }))
      symlinkSync(findProgram(program), box.path(`bin/${name}`));
    // BusyBox's shell would run its own grep in place of a file on the PATH, but not in place of a function.
    const slowGrep = `grep() { until [ -e '${box.path('go')}' ]; do sleep 0.02; done; ${findProgram('grep')} "$@"; }`;
    const marks = new Marks();
    const mark = marks.next();
    const member = box.spawn('sh', ['-c', `${RELATIVES.child}\nwait`], { env: { JANN_MARK: mark } });
    const adopted = `JANN_MARK=${mark} setsid sh -c 'echo $$ > adopted.pid; "$@"; :' sh ${UNMARKED} setsid ${sleeper('below')}`;
    const jann = box.spawn('sh', ['-c', `${adopted} & ${sleeper('unrelated')} & wait`]);
    const pids = {};
    for (const name of ['child', 'adopted', 'below', 'unrelated']) pids[name] = await box.pidIn(`${name}.pid`);
    const states = () => Object.fromEntries(Object.entries(pids).map(([name, pid]) => [name, stateOf(pid)]));

    const args = ['guardian', jann.pid, GUARDIAN_TAG, marks.hostId, 'environ', 'JANN_MARK='];
    const guardian = box.spawn(box.path('bin/sh'), ['-c', `${slowGrep}\n${GUARDIAN_SCRIPT}`, ...args], {
      env: { PATH: box.path('bin') },
    });
    guardian.child.stdin.write(`watch 0 -${member.pid} ${mark} 1\n`);
    trigger(guardian.child.stdin);
    await expect.poll(states).toEqual({ child: 'T', adopted: 'T', below: 'T', unrelated: 'S' });
    box.write('go', '');
    await expect.poll(() => Object.keys(pids).filter((name) => isAlive(pids[name]))).toEqual(['unrelated']);
  });
});
