import { expect, onTestFinished, test, vi } from 'vitest';
import { Health } from '../../src/command/health.ts';
import { commandHost } from '../../src/os/command-host.ts';
import { systemClock } from '../../src/util/clock.ts';
import { LONGEST_MS } from '../../src/util/units.ts';

test.each([
  [{ file: 'up', timeout: 1000 }, 60_000],
  [{ file: 'up', delay: 90_000, timeout: 1000 }, 91_000],
  [{ file: 'up', delay: 90_000 }, 150_000],
  [{ uptime: 120_000 }, 180_000],
  [{ file: 'up', delay: 1000, timeout: LONGEST_MS }, LONGEST_MS],
])("with the probe %j, a daemon's command has %i ms to exit", async (probe, limit) => {
  const after = vi.fn((_ms: number, _callback: () => void) => () => {});
  const host = { ...commandHost(), clock: { ...systemClock, after } };
  const health = new Health({ line: 'true', cwd: '/', env: {}, daemon: true, ready: [probe] }, () => {}, host);
  onTestFinished(() => health.cancel());
  health.awaitFork(new Promise(() => {}), () => {});
  expect(Math.max(...after.mock.calls.map(([ms]) => ms))).toBe(limit);
});
