import { expect, test } from 'vitest';
import { SpawnError } from '../../src/os/spawn/child.ts';
import { describeShortage } from '../../src/os/spawn/resource-limits.ts';
import { systemError } from '../../src/os/system-error.ts';
import { runOnFakeHost } from '../support/fake-command.ts';
import { FakeHost } from '../support/fake-host.ts';

/** A host with room for `host.room` processes. */
function crampedHost(room, code = 'EAGAIN') {
  const host = Object.assign(new FakeHost(), { room });
  const cause = systemError(code);
  host.refuseSpawn = ([program]) =>
    host.table.size >= host.room ? new SpawnError(program, describeShortage(cause), 126, { cause }) : undefined;
  return host;
}

const warningsOf = ({ events }) => events.filter(({ type }) => type === 'warning').map(({ message }) => message);

test.each([
  ['EMFILE', 'ulimit -n'],
  ['ENFILE', 'fs.file-max'],
  ['EAGAIN', 'pids.max'],
  ['ENOMEM', 'memory.max'],
])('a lasting %s fails the command after 5 s, naming %s', async (code, limit) => {
  const run = await runOnFakeHost({}, crampedHost(0, code));
  expect(await run.end()).toMatchObject({
    reason: 'cannot-run',
    exitCode: 126,
    message: expect.stringContaining(limit),
  });
  expect(run.clock.now()).toBe(5000);
  expect(warningsOf(run)).toEqual([expect.stringContaining(limit)]);
});

test('tasks wait in line for as long as another runs, and one that is stopped leaves the line', async () => {
  const host = crampedHost(1);
  host.onSpawn = (process) => process.exitAfter(60_000);
  const runs = {};
  for (const line of ['a', 'b', 'c', 'd']) runs[line] = await runOnFakeHost({ line, task: true }, host);
  runs.b.signal('SIGTERM');
  expect(await runs.b.end()).toMatchObject({ reason: 'interrupted' });
  expect(await runs.d.end()).toBeUndefined();
  const starts = Object.fromEntries(host.processes.map(({ argv, startedAt }) => [argv[0], startedAt]));
  expect(starts).toEqual({ a: 0, c: 60_000, d: 120_000 });
});

test('a liveness probe that cannot be started is not a miss, and is reported once', async () => {
  const host = crampedHost(1);
  const run = await runOnFakeHost({ live: [{ exec: 'probe', interval: 1000, failures: 1 }] }, host);
  await host.clock.advance(10_000);
  expect(warningsOf(run)).toEqual([expect.stringMatching(/liveness probe is put off.*too many processes/)]);
  host.room = 2;
  host.onSpawn = (probe) => probe.exitAfter(1, 1);
  expect(await run.end()).toMatchObject({ reason: 'unhealthy' });
});

test('a stop command is tried again', async () => {
  const host = crampedHost(1);
  const run = await runOnFakeHost({ stop: { run: 'halt' } }, host);
  host.onSpawn = (halt) => halt.after(1, () => run.app.exit()).exitAfter(2);
  run.signal('SIGTERM');
  await host.clock.advance(2000);
  host.room = 2;
  expect({ error: await run.end(), signals: run.app.signals }).toEqual({ error: undefined, signals: [] });
});

test('a stop command that can never start leaves half of the timeout for the signal', async () => {
  const run = await runOnFakeHost({ stop: { run: 'halt', timeout: 4000 } }, crampedHost(1));
  run.signal('SIGTERM');
  expect(await run.end()).toBeUndefined();
  expect(run.app).toMatchObject({ signals: ['SIGTERM'], endedAt: 2000 });
  expect(warningsOf(run)).toEqual([expect.stringMatching(/stop command failed.*too many processes/)]);
});
