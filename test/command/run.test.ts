import { describe, expect, test } from 'vitest';
import { SpawnError } from '../../src/os/spawn/child.ts';
import { underLease } from '../../src/runner/lease.ts';
import { deferred } from '../../src/util/deferred.ts';
import { runOnFakeHost } from '../support/fake-command.ts';
import { FakeHost } from '../support/fake-host.ts';

/** A host on which `program` is scripted by `script`. */
const hostWith = (program, script) => new FakeHost({ onSpawn: (one) => one.argv[0] === program && script(one) });

describe('the start', () => {
  test('a signal that comes while the spawn is being prepared calls it off', async () => {
    const [host, loaded] = [new FakeHost(), deferred()];
    host.spawn = (...args) => loaded.promise.then(() => FakeHost.prototype.spawn.apply(host, args));
    const run = await runOnFakeHost({ task: true }, host);
    run.signal('SIGTERM');
    loaded.resolve();
    expect(await run.end()).toMatchObject({ reason: 'interrupted', exitCode: 143 });
    expect({ calls: run.calls, log: host.log }).toEqual({ calls: [], log: [] });
  });

  test('a taken port and a missing program fail it without a process', async () => {
    const host = new FakeHost({ refuseSpawn: ([program]) => new SpawnError(program, 'command not found', 127) });
    host.takenPorts.add(80);
    expect(await (await runOnFakeHost({ port: 80 }, host)).end()).toMatchObject({ reason: 'port-taken' });
    expect(await (await runOnFakeHost({}, host)).end()).toMatchObject({ reason: 'cannot-run', exitCode: 127 });
    expect(host.log).toEqual([]);
  });

  test("the guardian kills what is still running at its lease's deadline", async () => {
    const lease = { isFresh: () => true, killAt: 500, subscribe: () => () => {} };
    const run = await underLease(lease, () => runOnFakeHost());
    expect(await run.end()).toMatchObject({ exitCode: 137 });
    expect(run.host.log[1]).toMatchObject({ type: 'signal', by: 'guardian', time: 500 });
  });
});

describe('a service', () => {
  test('that exits 0 is ending with no error, and its output comes before its exit', async () => {
    const run = await runOnFakeHost();
    run.app.write('bye').exit(0);
    expect(await run.end()).toBeUndefined();
    expect(run.calls).toEqual(['spawning()', 'spawned', 'ready()', 'ending()', 'ending', 'exited']);
    expect(run.events.slice(-2)).toMatchObject([{ bytes: 'bye' }, { type: 'exited', asked: false, code: 0 }]);
  });

  test('that crashes is ending before its leftovers are signalled', async () => {
    const run = await runOnFakeHost();
    const worker = run.app.fork().obey({ after: 300 });
    run.app.exit(3);
    await run.clock.flush();
    expect(run.calls).toContain('ending(exited with code 3)');
    expect(worker.signals).toEqual([]);
    expect(await run.end()).toMatchObject({ exitCode: 3 });
    expect(worker).toMatchObject({ signals: ['SIGTERM'], endedAt: 300 });
  });

  test('that exits 0 and leaves processes is pointed to `daemon`', async () => {
    const run = await runOnFakeHost();
    run.app.fork();
    run.app.exit(0);
    await run.end();
    expect(run.events.find(({ type }) => type === 'warning').message).toContain('`daemon: true`');
  });

  test('that has been signalled is not said to be ending, whatever its exit code', async () => {
    const run = await runOnFakeHost();
    run.signal('SIGTERM');
    run.app.exit(9);
    expect(await run.end()).toBeUndefined();
    expect(run.calls).toEqual(['spawning()', 'spawned', 'ready()', 'exited']);
  });

  test('whose probe passes just as it exits is never ready', async () => {
    const run = await runOnFakeHost({ ready: [{ log: /up/ }] });
    run.app.write('up\n').exit(0);
    expect((await run.end()).message).toMatch(/^exited with code 0 before it was ready/);
    expect(run.calls).not.toContain('ready()');
  });

  test('that is not ready in time is ending with the last error of its probe', async () => {
    const host = hostWith('check', (probe) => probe.write('no db\n').exitAfter(1, 2));
    const run = await runOnFakeHost({ ready: [{ exec: 'check', timeout: 1000 }] }, host);
    const error = await run.end();
    expect(error.message).toBe('was not ready within 1s (exec check: exited with code 2: no db)');
    expect(run.calls).toContain(`ending(${error.message})`);
    expect({ processes: host.table.size, timers: host.clock.pending }).toEqual({ processes: 0, timers: 0 });
  });

  test('that ignores its signal is killed at the timeout', async () => {
    const run = await runOnFakeHost({ stop: { timeout: 3000 } });
    run.app.ignore();
    run.signal('SIGTERM');
    expect(await run.end()).toMatchObject({ reason: 'killed', exitCode: 137 });
    expect(run.app).toMatchObject({ signals: ['SIGTERM', 'SIGKILL'], endedAt: 3000 });
  });

  test('gets the signal after all if its stop command fails', async () => {
    const run = await runOnFakeHost(
      { stop: { run: 'halt' } },
      hostWith('halt', (halt) => halt.exitAfter(50, 1)),
    );
    run.signal('SIGTERM');
    await run.end();
    expect(run.host.log[1]).toMatchObject({ type: 'spawn', argv: ['halt'], env: { JANN_PID: `${run.app.pid}` } });
    expect(run.app).toMatchObject({ signals: ['SIGTERM'], endedAt: 50 });
  });
});

describe('a task', () => {
  const hooks = ({ calls }) => calls.filter((call) => call.endsWith(')')).slice(1);

  test.each([
    [0, ['ready()']],
    [4, ['ending(exited with code 4)']],
  ])('that exits %i calls %j', async (code, expected) => {
    const run = await runOnFakeHost({ task: true });
    run.app.exit(code);
    await run.end();
    expect(hooks(run)).toEqual(expected);
  });

  test('lingers for its leftovers, and then for its stop command', async () => {
    const run = await runOnFakeHost(
      { task: true, stop: { run: 'undo' } },
      hostWith('undo', (undo) => undo.exitAfter(1)),
    );
    run.app.fork().exitAfter(100);
    run.app.exit(0);
    await run.clock.advance(99);
    expect(hooks(run)).toEqual(['ready()', 'lingering(leftovers)']);
    await run.clock.advance(1);
    expect(hooks(run).at(-1)).toBe('lingering(teardown)');
    run.signal('SIGTERM');
    expect(await run.end()).toBeUndefined();
    expect(run.host.processes.at(-1)).toMatchObject({ argv: ['undo'], status: { code: 0 } });
  });
});

describe('uptime and delay', () => {
  test.each([
    [{ uptime: 2000 }, 2000],
    [{ uptime: 90_000 }, 90_000],
    [{ uptime: 2000, delay: 500 }, 2000],
    [{ uptime: 500, delay: 2000 }, 2000],
    [{ log: /up/, delay: 700, timeout: 100 }, 700],
    [{ exec: 'check', delay: 70_000 }, 70_005],
  ])('%o is ready at %i ms', async (probe, readyAt) => {
    const run = await runOnFakeHost(
      { ready: [probe] },
      hostWith('check', (check) => check.exitAfter(5)),
    );
    run.app.write('up\n');
    await run.clock.advance(100_000);
    expect(run).toMatchObject({ readyAt, calls: ['spawning()', 'spawned', 'ready()'] });
  });

  test('an exit before the uptime fails the service and leaves no timer', async () => {
    const run = await runOnFakeHost({ ready: [{ uptime: 2000 }] });
    run.app.exitAfter(1999);
    expect((await run.end()).message).toBe(
      'exited with code 0 before it was ready (uptime 2s: it has not been up that long)',
    );
    expect(run.clock.pending).toBe(0);
  });

  test('the timeout counts from the end of the delay', async () => {
    const run = await runOnFakeHost({ ready: [{ log: /never/, delay: 5000, timeout: 1000 }] });
    expect(await run.end()).toMatchObject({ reason: 'not-ready' });
    expect(run.app.endedAt).toBe(6000);
  });

  test('a liveness probe makes its first attempt after the delay, and the others after the interval', async () => {
    const host = hostWith('check', (check) => check.exit(1));
    const run = await runOnFakeHost({ live: [{ exec: 'check', delay: 5000, interval: 100 }] }, host);
    expect(await run.end()).toMatchObject({ reason: 'unhealthy' });
    expect(host.processes.slice(1).map(({ startedAt }) => startedAt)).toEqual([5000, 5100, 5200]);
  });
});

describe('a daemon', () => {
  /** Has the command leave one process and exit 0, and returns that process. */
  async function detach({ app, clock }) {
    const daemon = app.fork({ setsid: true });
    app.exit(0);
    await clock.advance();
    return daemon;
  }

  test('is ready once its command has exited, and fails even with an exit 0', async () => {
    const run = await runOnFakeHost({ daemon: true });
    await run.clock.advance(100);
    (await detach(run)).exitAfter(100, 0);
    expect(await run.end()).toMatchObject({ reason: 'exited', exitCode: 1 });
    expect(run.readyAt).toBe(100);
    expect(run.calls).toContain('ending(exited with code 0, but a daemon has to run until it is stopped)');
  });

  test('keeps its probes after its command has exited', async () => {
    const run = await runOnFakeHost({ daemon: true, ready: [{ log: /up/ }] });
    (await detach(run)).after(300, (daemon) => daemon.write('up\n'));
    await run.clock.advance(1000);
    expect(run.readyAt).toBe(300);
  });

  test('fails with its command, and what that left is stopped', async () => {
    const run = await runOnFakeHost({ daemon: true });
    const half = run.app.fork({ setsid: true });
    run.app.exit(2);
    expect(await run.end()).toMatchObject({ exitCode: 2 });
    expect({ signals: half.signals, readyAt: run.readyAt }).toEqual({ signals: ['SIGTERM'], readyAt: undefined });
  });

  test('that leaves nothing says so', async () => {
    const run = await runOnFakeHost({ daemon: true });
    run.app.exit(0);
    expect((await run.end()).message).toContain('left no process running');
    expect(run.calls).not.toContain('ready()');
  });

  test('is stopped when it fails its liveness probe', async () => {
    const host = hostWith('check', (check) => check.exit(1));
    const run = await runOnFakeHost({ daemon: true, live: [{ exec: 'check', failures: 1 }] }, host);
    const daemon = await detach(run);
    expect(await run.end()).toMatchObject({ reason: 'unhealthy' });
    expect(daemon.signals).toEqual(['SIGTERM']);
  });
});
