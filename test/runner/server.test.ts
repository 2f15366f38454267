import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { text } from 'node:stream/consumers';
import tls from 'node:tls';
import { describe, expect, test } from 'vitest';
import { background, invoke, server, TimeoutError } from '../../src/index.ts';
import { selfSigned } from '../support/certificates.ts';
import { outcome } from '../support/fake-runner.ts';
import { listening } from '../support/network.ts';
import { lacks } from '../support/programs.ts';
import { sandbox } from '../support/sandbox.ts';

const LOOPBACK = { host: '127.0.0.1', port: 0 };

describe.each(['http', 'https', 'unix'])('%s', (kind) => {
  test.skipIf(kind === 'https' && lacks('openssl'))(
    'finishes requests in flight and closes idle connections',
    async () => {
      const box = sandbox();
      const protocol = kind === 'https' ? https : http;
      const instance = protocol.createServer(kind === 'https' ? selfSigned(box) : {});
      instance.keepAliveTimeout = 3_600_000;
      instance.on('request', ({ url }, response) => (url === '/slow' ? response.write('first ') : response.end()));
      const socketPath = kind === 'unix' ? box.path('s') : undefined;
      const process = await invoke(
        server(instance, { ...(socketPath ? { path: socketPath } : LOOPBACK), drainTimeout: 3_600_000 }),
      );
      const to = { host: '127.0.0.1', port: instance.address().port, rejectUnauthorized: false };
      const get = (path) =>
        once(protocol.get({ ...to, socketPath, path, agent: new protocol.Agent({ keepAlive: true }) }), 'response');

      const accepted = once(instance, kind === 'https' ? 'secureConnection' : 'connection');
      const silent = (kind === 'https' ? tls : net).connect(socketPath ?? to).on('error', () => {});
      await accepted;
      const [quick] = await get('/');
      const idle = quick.socket;
      await text(quick);
      const [[, response], [slow]] = await Promise.all([once(instance, 'request'), get('/slow')]);

      process.signal('SIGTERM');
      await Promise.all([silent.resume(), idle].map((socket) => new Promise((closed) => socket.on('close', closed))));
      expect({ listening: instance.listening, end: await outcome(process.wait()) }).toEqual({
        listening: false,
        end: 'pending',
      });
      response.end('second');
      expect(await text(slow)).toBe('first second');
      await process.wait();
    },
  );
});

test.each([
  ['the drain timeout', 'SIGTERM', 20, expect.any(TimeoutError)],
  ['SIGKILL', 'SIGKILL', 3_600_000, undefined],
])('%s cuts off a request that never ends', async (_, signal, drainTimeout, result) => {
  const instance = http.createServer(() => {});
  const process = await invoke(server(instance, { ...LOOPBACK, drainTimeout }));
  const failed = once(http.get({ ...LOOPBACK, port: instance.address().port }), 'error');
  await once(instance, 'request');
  process.signal(signal);
  expect(await process.wait().catch((error) => error)).toEqual(result);
  await failed;
});

test('a taken port fails it before it is ready', async () => {
  const process = background(server(http.createServer(), { ...LOOPBACK, port: await listening() }));
  await expect(process.wait()).rejects.toThrow('EADDRINUSE');
  expect(await process.ready()).toBe(false);
});

test("a dead server's socket file is replaced, and a live one's is not", async () => {
  const box = sandbox();
  const other = box.spawn('node', ['-e', "require('net').createServer().listen('s', () => console.log('up'))"]);
  await other.sees('up');
  const runner = server(net.createServer(), { path: box.path('s') });
  await expect(background(runner).wait()).rejects.toThrow('EADDRINUSE');
  await other.stop('SIGKILL');
  const process = await invoke(runner);
  expect(await process.ready()).toBe(true);
  process.signal('SIGTERM');
  await process.wait();
});
