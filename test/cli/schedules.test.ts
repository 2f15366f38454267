import { expect, test } from 'vitest';
import { project } from '../support/sandbox.ts';

const SKEWED_CLOCK = new URL('../fixtures/skewed-clock.js', import.meta.url);

test('check and status show a schedule, and restart runs it', async () => {
  const box = project(`
    name: backup
    task: echo disk full; exit 3
    schedule: { cron: 0 0 29 2 *, timezone: UTC }`);
  expect((await box.jann('check')).stdout).toContain('schedule: 0 0 29 2 * (UTC)');
  expect(await box.jann('up --detach')).toMatchObject({ code: 0 });
  expect(await box.jann('restart backup')).toMatchObject({ code: 3, stderr: expect.stringContaining('disk full') });
  expect(await box.jann('status')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^backup +0 0 29 2 \* \(UTC\) +failed \(3\) \S+ ago +\d+-02-29T00:00:00Z, in \d+/m),
  });
  expect(await box.jann('down')).toMatchObject({ code: 0 });
});

test('hosts on one SQLite file, with clocks some periods apart, make each run once', async () => {
  const box = project(
    `{ name: job, task: echo $JANN_DUE_AT >> runs, schedule: every 300ms, lock: { key: job, store: "sqlite:locks.db" } }`,
  );
  const hosts = [0, 0, -2000].map((skew) =>
    box.start(['up'], { env: { SKEW_MS: String(skew), NODE_OPTIONS: `--import ${SKEWED_CLOCK}` } }),
  );
  const moreRuns = (count) =>
    expect.poll(() => box.lines('runs').length, { timeout: 20_000 }).toBeGreaterThan(box.lines('runs').length + count);
  for (const host of hosts) await host.ready();
  await moreRuns(5);
  await hosts[2].sees('another host has begun a later one');
  for (const host of hosts.slice(0, 2)) expect(await host.stop()).toMatchObject({ code: 0 });
  await moreRuns(1);
  expect(await hosts[2].stop()).toMatchObject({ code: 0 });
  const ticks = box.lines('runs').map(Date.parse);
  expect(ticks).toEqual([...new Set(ticks)].sort());
});
