import { once } from 'node:events';
import { readdirSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { ControlClient } from '../../src/control/client.ts';
import { descriptorShares } from '../../src/control/descriptor-shares.ts';
import { ReplyQuota } from '../../src/control/reply-quota.ts';
import { claim, opened } from '../support/locks.ts';
import { until } from '../support/manifests.ts';
import { fixture, project, sandbox } from '../support/sandbox.ts';

const MiB = 1024 * 1024;
const socketOf = (box) => box.path(`run/${readdirSync(box.path('run'))[0]}`);
const withFewFiles = (box, line) => box.shell(`ulimit -n 128; exec jann ${line}`);
const portIn = (run, before) => Number(new RegExp(`${before}127\\.0\\.0\\.1:(\\d+)`).exec(run.stderr)[1]);

/** Opens connections one after the other, sends `text` on each, and leaves them open. */
async function crowd(count, address, text = '') {
  const sockets = [];
  onTestFinished(() => sockets.forEach((socket) => void socket.destroy()));
  while (sockets.length < count) {
    const socket = connect(address).on('error', () => {});
    sockets.push(socket);
    await once(socket, 'connect');
    socket.resume().write(text);
  }
  return sockets;
}
const stillOpen = (sockets) => sockets.filter(({ destroyed }) => !destroyed).length;

test('more clients than descriptors keep neither a member from starting, nor status, /healthz or down from working', async () => {
  const box = project('parallel: [{ name: web, run: "echo up; sleep 300", ready: { log: up } }]');
  const run = await withFewFiles(box, 'up --health 127.0.0.1:0').ready();
  const port = portIn(run, 'http://');
  const path = socketOf(box);
  const silent = [...(await crowd(200, { host: '127.0.0.1', port })), ...(await crowd(200, { path }))];
  await expect.poll(() => stillOpen(silent)).toBeLessThanOrEqual(128 / 4);
  expect(await box.jann('restart web')).toMatchObject({ code: 0 });

  await crowd(200, { path }, 'GET /events?follow=true HTTP/1.1\r\nHost: x\r\n\r\n');
  expect((await fetch(`http://127.0.0.1:${port}/healthz`)).status).toBe(200);
  expect((await box.members()).web).toMatchObject({ state: 'ready', restarts: 1 });
  expect(await box.jann('logs -f')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/too many clients.*ulimit -n/),
  });
  expect(await box.jann('down')).toMatchObject({ code: 0, stderr: expect.not.stringContaining('not running') });
  expect(await run.done).toMatchObject({ code: 0, stderr: expect.not.stringContaining('too many open files') });
});

test('clients that are turned away try again, and no job runs twice or not at all', async () => {
  const box = project('name: jobs\ndynamic: { max: 2 }');
  await withFewFiles(box, 'up').ready();
  const numbers = Array.from({ length: 60 }, (_, index) => String(index));
  // Each keeps its connection, which may be closed just as it is used again. Only `submit` tries again without a time limit.
  const clients = numbers.map(() => new ControlClient(socketOf(box)));
  for (const client of clients) await client.call('GET /instance');
  const submit = async (number) => {
    const client = clients[number];
    const jobs = [{ command: ['sh', '-c', 'echo $1 >> ran', 'sh', number] }];
    const types = [];
    for await (const { type } of client.stream('POST /submit', { group: 'jobs', jobs, wait: true })) types.push(type);
    return types.join();
  };
  expect(new Set(await Promise.all(numbers.map(submit)))).toEqual(new Set(['admitted,done']));
  expect(box.lines('ran').sort()).toEqual(numbers.sort());
});

test('a request that finds no room is sent again', async () => {
  const path = sandbox().path('full.sock');
  const statuses = [503, 200];
  const server = createServer((_, response) =>
    response.writeHead(statuses.shift()).end(`{"left":${statuses.length}}\n`),
  );
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server.listen(path), 'listening');
  expect(await new ControlClient(path).call('GET /status')).toEqual({ left: 0 });
});

test('a long history reaches a follower whole, and before what is written meanwhile', async () => {
  const box = project(
    `parallel: [${['a', 'b', 'c', 'd'].map((name) => `{ name: ${name}, run: "seq 30000; ${until('go')}; echo last; sleep 300", ready: { log: ^30000 } }`)}]`,
  );
  const run = await box.start().ready();
  const messages = new ControlClient(socketOf(box)).stream('GET /logs', { lines: 1e6, follow: true });
  const written = { a: '', b: '', c: '', d: '' };
  for await (const { name, data } of messages) {
    if (!box.exists('go')) {
      box.write('go');
      await run.sees(/(last\n[\s\S]*){4}/);
    }
    written[name] += atob(data);
    if (Object.values(written).every((text) => text.includes('last'))) break;
  }
  const expected = `${Array.from({ length: 30_000 }, (_, index) => index + 1).join('\n')}\nlast\n`;
  for (const [name, text] of Object.entries(written)) expect(text === expected, `all of ${name}, in order`).toBe(true);
});

test('while /proc and the disk cannot be read, looking is answered with a warning, and the run goes on', async () => {
  const box = project(
    'parallel: [{ name: web, run: "sleep 300 & echo up; wait", ready: { log: up } }, { name: pool, dynamic: { disk: auto } }]',
  );
  const env = { NODE_OPTIONS: `--import ${fixture('failing-calls.js')}` };
  const run = await box.start(['up', '--health', '127.0.0.1:0'], { env }).ready();
  for (const call of ['readdirSync', 'statfsSync']) box.write(`fail-${call}`);
  expect((await fetch(`http://127.0.0.1:${portIn(run, 'http://')}/metrics`)).status).toBe(200);
  await run.sees('cannot measure the disk of pool: too many open files');
  expect((await box.members()).web).toMatchObject({ state: 'ready', memoryBytes: null });
  rmSync(box.path('fail-readdirSync'));
  expect((await box.members()).web.memoryBytes).toBeGreaterThan(0);
  expect(await box.jann('restart web')).toMatchObject({ code: 0 });
  expect(await run.stop()).toMatchObject({ code: 0, stderr: expect.not.stringContaining('internal error') });
  expect(box.survivors()).toEqual([]);
});

test('connections that say nothing keep neither a holder nor a newcomer from a locket server', async () => {
  const box = sandbox();
  await box.jann('certs init');
  const run = await withFewFiles(box, 'locket serve --listen 127.0.0.1:0 --store sqlite:server.db --certs certs').sees(
    /serving locks .* on \S+ /,
  );
  const port = portIn(run, ' on ');
  const open = () => opened(`locket://127.0.0.1:${port}`, box.path('certs'));
  const abort = AbortSignal.timeout(30_000);
  const holder = await open();
  expect(await holder.lock(claim('k', 'a'), 60, abort)).toBe(true);
  const silent = await crowd(200, { host: '127.0.0.1', port });
  await expect.poll(() => stillOpen(silent)).toBeLessThan(64);
  expect(await holder.lock(claim('k', 'a'), 60, abort)).toBe(true);
  expect(await (await open()).fetch('k', abort)).toMatchObject({ owner: 'a' });
});

test.each([
  [1024, 10, { health: 64, control: 128, lasting: 112, spools: 64 }],
  [1024, 150, { health: 19, control: 38, lasting: 34, spools: 19 }],
  [1024, 1000, { health: 2, control: 6, lasting: 4, spools: 1 }],
  [Infinity, 10, { health: 256, control: 2048, lasting: 1792, spools: 1024 }],
])('with a limit of %d and %d commands, observers get %j', (limit, commands, shares) => {
  expect(descriptorShares(limit, commands)).toEqual(shares);
});

test('streams that are behind share 64 MiB', () => {
  const quota = new ReplyQuota(() => 1);
  const [first, ...others] = Array.from({ length: 64 }, () => ({}));
  expect(quota.mayBuffer(first, 4 * MiB)).toBe(true);
  for (const other of others) quota.mayBuffer(other, 1);
  expect(quota.mayBuffer(first, MiB + 1)).toBe(false);
  for (const other of others) quota.release(other);
  expect(quota.mayBuffer(first, 4 * MiB)).toBe(true);
});

test('large histories share 64 MiB, and a small one is always sent', () => {
  const quota = new ReplyQuota(() => 1);
  const stalled = {};
  expect(quota.mayReplay(stalled, 70 * MiB), 'the only one').toBe(true);
  expect(quota.mayReplay({}, MiB), 'a second large one').toBe(false);
  expect(quota.mayReplay({}, 1000), 'a small one').toBe(true);
  quota.release(stalled);
  expect(quota.mayReplay({}, MiB), 'after a release').toBe(true);
});

test('spools are limited in number, in size, and in all', () => {
  const quota = new ReplyQuota(() => 5);
  const spools = Array.from({ length: 6 }, () => ({}));
  expect(quota.maySpool(spools[0], 1024 * MiB + 1), 'too large').toBe(false);
  for (const spool of spools.slice(0, 5)) expect(quota.maySpool(spool, 800 * MiB)).toBe(true);
  expect(quota.maySpool(spools[5], 1), 'one too many').toBe(false);
  expect(quota.maySpool(spools[0], 1000 * MiB), 'too much in all').toBe(false);
  quota.release(spools[1]);
  expect(quota.maySpool(spools[5], 800 * MiB), 'after a release').toBe(true);
});
