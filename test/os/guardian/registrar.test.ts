import { expect, onTestFinished, test } from 'vitest';
import { Registrar, YOUNG_MS } from '../../../src/os/guardian/registrar.ts';
import { Marks } from '../../../src/os/tree/marks.ts';
import { VirtualClock } from '../../support/virtual-clock.ts';

/** A registrar under whose lease 20 children have just come and gone. */
function busy({ isLasting = true, forManyJobs = true } = {}) {
  const clock = new VirtualClock();
  onTestFinished(clock.install());
  const entries = new Set();
  const guardian = {
    timersStarted: 0,
    watch(mark, deadlines = []) {
      const entry = { mark, deadlines };
      entries.add(entry);
      guardian.timersStarted += deadlines.length;
      return { setTarget: (target) => Object.assign(entry, { target }), release: () => entries.delete(entry) };
    },
  };
  const registrar = new Registrar(guardian, new Marks(() => ({ isLasting })));
  const lease = { killAt: 10_000, forManyJobs };
  const start = (pid, deadlines = [lease]) => {
    const child = registrar.register(deadlines);
    child.entry.setTarget(pid);
    return child;
  };
  for (let count = 0; count < 20; count++) start(2).entry.release();
  /** The entries by which the guardian would find a child when `deadline` passes. */
  const finding = ({ mark }, deadline = lease) =>
    [...entries].filter((entry) => mark.startsWith(entry.mark) && entry.deadlines.includes(deadline));
  return { clock, entries, guardian, lease, start, finding };
}

test('a busy lease covers each of its children and no other, with few timers', async () => {
  const { clock, entries, guardian, start, finding } = busy();
  const before = guardian.timersStarted;
  const marks = new Set();
  for (let count = 0; count < 500; count++) {
    const { mark, entry } = start(2);
    const stranger = start(3, []);
    expect({ child: finding({ mark }).length, stranger: finding(stranger).length }).toEqual({ child: 1, stranger: 0 });
    marks.add(mark).add(stranger.mark);
    await clock.advance(3);
    entry.release();
    stranger.entry.release();
  }
  expect(marks.size).toBe(1000);
  expect(guardian.timersStarted - before).toBeLessThan(10);
  await clock.advance(1000);
  expect({ entries: entries.size, timers: clock.pending }).toEqual({ entries: 0, timers: 0 });
});

test('a child that is no longer young is found by its pid too', async () => {
  const { clock, start, finding } = busy();
  const child = start(77);
  expect(finding(child).map(({ target }) => target)).toEqual([undefined]);
  await clock.advance(YOUNG_MS);
  expect(finding(child).map(({ target }) => target)).toContain(77);
});

test.each([
  ['marks can be lost', () => busy({ isLasting: false })],
  ['the lease is a lock', () => busy({ forManyJobs: false })],
  ['the deadline has passed', () => Object.assign(busy(), { killAt: 0 })],
])('a child is found by its pid at once if %s', (_, setUp) => {
  const { start, finding, lease, killAt = lease.killAt } = setUp();
  lease.killAt = killAt;
  expect(finding(start(77)).map(({ target }) => target)).toContain(77);
});

test('a child under a further deadline is not put in a block that lacks it', () => {
  const { start, finding, lease } = busy();
  const lock = { killAt: 5000 };
  expect(finding(start(77, [lock, lease]), lock)).toMatchObject([{ target: 77 }]);
});
