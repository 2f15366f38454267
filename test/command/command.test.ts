import { PassThrough, Writable } from 'node:stream';
import { expect, test } from 'vitest';
import { background, CommandError, command, invoke, ordered } from '../../src/index.ts';
import { isAlive } from '../support/processes.ts';
import { fixture, ROOT, sandbox } from '../support/sandbox.ts';

function inBox(box, options = {}) {
  const stdout = new PassThrough();
  return { cwd: box.dir, env: box.env, stdout, stderr: stdout, ...options };
}

test('a command gets its folder, variables and port, and writes to the given stream', async () => {
  const box = sandbox();
  const options = inBox(box, { env: { WORD: 'café', HOME: undefined }, port: 1 });
  await background(command('echo "$WORD $PORT [$HOME] $(pwd)"', options)).wait();
  expect(String(options.stdout.read())).toBe(`café 1 [] ${box.dir}\n`);
});

test('a failure is a CommandError with the reason and a shell exit code', async () => {
  const error = await background(command('kill -USR2 $$', inBox(sandbox())))
    .wait()
    .catch((thrown) => thrown);
  expect(error).toBeInstanceOf(CommandError);
  expect(error).toMatchObject({ reason: 'exited', exitCode: 140, message: 'was killed by SIGUSR2' });
});

test.each([34, 64])('death by the real-time signal %i is not taken for success', async (signal) => {
  const task = background(command(`kill -${signal} $$`, inBox(sandbox(), { task: true })));
  await expect(task.wait()).rejects.toMatchObject({ reason: 'exited', exitCode: 128 + signal });
});

test('death by a real-time signal is also seen in worker threads, one after another and side by side', async () => {
  const box = sandbox({
    'main.mjs': `
      import { once } from 'node:events';
      import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
      import { background, command } from '${ROOT}dist/lib/index.js';
      const codeAfter = (signal) =>
        background(command('kill -' + signal + ' $$', { task: true })).wait().then(() => 0, (error) => error.exitCode);
      async function inWorker(signal) {
        const worker = new Worker(new URL(import.meta.url), { workerData: signal });
        const [[code]] = await Promise.all([once(worker, 'message'), once(worker, 'exit')]);
        return code;
      }
      if (isMainThread) console.log(await inWorker(34), ...(await Promise.all([inWorker(35), inWorker(36), codeAfter(37)])));
      else parentPort.postMessage(await codeAfter(workerData));
    `,
  });
  const { code, stdout } = await box.spawn('node', ['main.mjs'], { env: { NO_COLOR: '1' } }).done;
  expect({ code, stdout }).toEqual({ code: 0, stdout: '162 163 164 165\n' });
});

test('a signalled service ends cleanly whatever its code; a signalled task does not', async () => {
  const box = sandbox();
  const line = ['node', fixture('member.js'), 'a', '--code', '9'];
  const service = await invoke(command(line, inBox(box, { ready: { log: /up/ } })));
  service.signal('SIGTERM');
  await service.wait();
  const task = background(command('echo $$ > task.pid; exec sleep 300', inBox(box, { task: true })));
  await box.pidIn('task.pid');
  task.signal('SIGTERM');
  await expect(task.wait()).rejects.toMatchObject({ reason: 'interrupted', exitCode: 143 });
  expect(box.survivors()).toEqual([]);
});

test('a command signalled before its start spawns nothing', async () => {
  const box = sandbox();
  const group = background(ordered([{ name: 'a', runner: command('touch ran', inBox(box)) }]));
  group.signal('SIGTERM');
  await group.wait();
  expect(box.exists('ran')).toBe(false);
});

test('a stream that takes nothing does not keep the command from stopping', async () => {
  const box = sandbox();
  const stdout = new Writable({ write() {} });
  const process = background(command('echo $$ > pid; exec yes', inBox(box, { stdout })));
  const pid = await box.pidIn('pid');
  await expect.poll(() => stdout.writableNeedDrain).toBe(true);
  process.signal('SIGTERM');
  await process.wait();
  expect(isAlive(pid)).toBe(false);
  expect(stdout.writableLength).toBeLessThan(20 * 1024 * 1024);
});

test('options that cannot work are refused', () => {
  expect(() => command('true', { stop: { timeout: Infinity } })).toThrow(
    'stop.timeout must be a number of milliseconds',
  );
  expect(() => command('true', { ready: { tcp: 1, timeout: '5s' } })).toThrow('not 5s');
  expect(() => command('true', { ready: /up/ })).toThrow('a `ready` probe is an object with exactly one of tcp,');
  expect(() => command('true', { task: true, daemon: true })).toThrow('cannot be both a task and a daemon');
  expect(() => command('true', { live: { uptime: 1 } })).toThrow('`uptime` cannot be a `live` probe');
  expect(() => command('true', { live: { tcp: 1, delay: -1 } })).toThrow('delay must be a number of milliseconds');
  expect(() => command('true', { ready: { uptime: '2s' } })).toThrow('uptime must be a number of milliseconds');
  expect(() => command('true', { ready: { uptime: 2000, timeout: 1000 } })).toThrow('cannot pass within');
  expect(() => command('true', { ready: { uptime: 2000, interval: 10 } })).toThrow('is not polled');
  expect(() => command('true', { port: 'any' })).toThrow('port must be a number');
  expect(() => command('true', { task: true, ready: { tcp: 1 } })).toThrow('a task takes no probe');
});

test('the built library installs no global handler, and lets its program end by itself', async () => {
  const box = sandbox({
    'main.mjs': `
      import { command, invoke } from '${ROOT}dist/lib/index.js';
      const before = process.eventNames().length;
      const service = await invoke(command('sleep 300'));
      console.log(process.eventNames().slice(before).filter((name) => name !== 'SIGWINCH'));
      service.signal('SIGTERM');
      await service.wait();
    `,
  });
  expect(await box.spawn('node', ['main.mjs']).done).toMatchObject({ code: 0, stdout: '[]\n' });
});
