import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { buffer, text } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { invoke, server, TimeoutError } from '../../src/index.ts';
import { selfSigned } from '../support/certificates.ts';
import { lacks } from '../support/programs.ts';
import { sandbox } from '../support/sandbox.ts';

/** More than the kernel's buffers hold. */
const BODY = Buffer.alloc(24_000_000);
const sendBody = (_, response) => response.end(BODY);

async function serve(instance, drainTimeout = 3_600_000) {
  instance.keepAliveTimeout = 3_600_000;
  const process = await invoke(server(instance, { host: '127.0.0.1', port: 0, drainTimeout }));
  const to = { host: '127.0.0.1', port: instance.address().port, rejectUnauthorized: false };
  const signal = async () => {
    process.signal('SIGTERM');
    while (instance.listening) await nextTurn();
    await nextTurn();
  };
  return { process, to, signal };
}

const overHttp1 =
  (protocol, headers = {}) =>
  async (to) =>
    (await once(protocol.get({ ...to, headers, agent: new protocol.Agent({ keepAlive: true }) }), 'response'))[0];
const overHttp2 = (scheme) => async (to) => {
  const stream = http2.connect(`${scheme}://${to.host}:${to.port}`, to).request();
  await once(stream, 'response');
  return stream;
};
async function overSocket(to) {
  const socket = net.connect(to);
  await once(socket, 'readable');
  return socket;
}
const certificate = () => selfSigned(sandbox());
const bothVersions = () => http2.createSecureServer({ ...certificate(), allowHTTP1: true }, sendBody);

test.for([
  ['HTTP', () => http.createServer(sendBody), overHttp1(http)],
  [
    'checkContinue',
    () => http.createServer().on('checkContinue', sendBody),
    overHttp1(http, { expect: '100-continue' }),
  ],
  ['HTTPS', () => https.createServer(certificate(), sendBody), overHttp1(https)],
  ['HTTP/2', () => http2.createServer(sendBody), overHttp2('http')],
  ['HTTP/2 with TLS', bothVersions, overHttp2('https')],
  ['HTTP/1 on an HTTP/2 server with TLS', bothVersions, overHttp1(https)],
  ['a socket whose server speaks first', () => net.createServer((socket) => socket.end(BODY)), overSocket],
])(
  '%s: a slow reader gets all of a response that was ended before the signal',
  async ([kind, create, get], { skip }) => {
    skip(/HTTPS|TLS/.test(kind) && lacks('openssl'));
    const { process, to, signal } = await serve(create());
    const response = await get(to);
    await signal();
    expect((await buffer(response)).length).toBe(BODY.length);
    await process.wait();
  },
);

test('the end of one response does not cut off another', async () => {
  const { process, to, signal } = await serve(http.createServer(sendBody));
  const [first, second] = [await overHttp1(http)(to), await overHttp1(http)(to)];
  await signal();
  const closed = once(first.socket, 'close');
  await Promise.all([buffer(first), closed]);
  expect((await buffer(second)).length).toBe(BODY.length);
  await process.wait();
});

test('a reader that never finishes is a failure, not a clean end', async () => {
  const { process, to, signal } = await serve(http.createServer(sendBody), 20);
  const response = (await overHttp1(http)(to)).on('error', () => {});
  await signal();
  await expect(process.wait()).rejects.toThrow(TimeoutError);
  response.destroy();
});

test('pipelined requests are all answered, before and after the signal, and only the last says close', async () => {
  const responses = [];
  const { process, to, signal } = await serve(http.createServer((_, response) => responses.push(response)));
  const request = 'GET / HTTP/1.1\r\nHost: a\r\n\r\n';
  const socket = net.connect(to);
  socket.write(request.repeat(2));
  await expect.poll(() => responses.length).toBe(2);
  await signal();
  socket.write(request);
  await expect.poll(() => responses.length).toBe(3);
  for (const response of responses) response.end();
  expect((await text(socket)).match(/(?<=Connection: )\S+/g)).toEqual(['keep-alive', 'keep-alive', 'close']);
  await process.wait();
});

test('a connection stays open until an upload that was answered early has arrived', async () => {
  const instance = http.createServer();
  const { process, to, signal } = await serve(instance);
  const socket = net.connect(to);
  socket.write('POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 4\r\n\r\nab');
  const [request, response] = await once(instance, 'request');
  const uploaded = text(request);
  await signal();
  await once(response.end('early'), 'close');
  socket.write('cd');
  expect({ uploaded: await uploaded, answer: (await text(socket)).slice(-5) }).toEqual({
    uploaded: 'abcd',
    answer: 'early',
  });
  await process.wait();
});

test('an upgraded connection is left to its owner', async () => {
  const instance = http.createServer();
  const { process, to, signal } = await serve(instance);
  const socket = net.connect(to);
  socket.write('GET / HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: chat\r\n\r\n');
  const [, upgraded] = await once(instance, 'upgrade');
  await signal();
  upgraded.end('goodbye').resume();
  expect(await text(socket)).toBe('goodbye');
  await process.wait();
});
