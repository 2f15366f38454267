import { expect, test } from 'vitest';
import { VirtualClock } from './virtual-clock.ts';

test('an installed clock drives the global timers in order, until it is removed', async () => {
  const [clock, calls, real] = [new VirtualClock(), [], { setTimeout, now: performance.now, random: Math.random }];
  const note = (name) => calls.push(`${name} at ${performance.now()}`);
  const uninstall = clock.install();
  try {
    setTimeout(note, 20, 'first');
    setTimeout(note, 20, 'second').unref();
    clearTimeout(setTimeout(note, 5, 'cleared'));
    setImmediate(note, 'immediate');
    setInterval(note, 15, 'interval');
    await clock.advance(30);
  } finally {
    uninstall();
  }
  expect(calls).toEqual(['immediate at 0', 'interval at 15', 'first at 20', 'second at 20', 'interval at 30']);
  expect({ setTimeout, now: performance.now, random: Math.random }).toEqual(real);
});
