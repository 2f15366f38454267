import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:net';
import { expect, test } from 'vitest';
import { attemptOnce } from '../../src/probe/attempt.ts';
import { httpCheck } from '../../src/probe/http.ts';
import { systemClock } from '../../src/util/clock.ts';
import { listening } from '../support/network.ts';

const failureOf = (port, more) =>
  attemptOnce(
    httpCheck({ http: `http://127.0.0.1:${port}/`, ...more }),
    systemClock,
    new AbortController().signal,
    20_000,
  );

const answering = (text) =>
  listening(createServer((socket) => socket.on('error', () => {}).once('data', () => socket.end(text))));

test('it accepts any type and names itself, unless `headers` says otherwise', async () => {
  const seen = [];
  const port = await listening(createHttpServer(({ headers }, response) => seen.push(headers) && response.end()));
  await failureOf(port);
  await failureOf(port, { headers: { accept: 'text/html' } });
  expect(seen).toMatchObject([{ accept: '*/*', 'user-agent': 'jann' }, { accept: 'text/html' }]);
});

test.each([
  ['lines that end in LF', 'HTTP/1.0 200 OK\nServer: sh\n\nok'],
  ['a very long header', `HTTP/1.1 200 OK\r\nLink: ${'x'.repeat(90_000)}\r\n\r\n`],
  ['a space in the name of a header', 'HTTP/1.1 200 OK\r\nMade by: me\r\n\r\n'],
  ['two kinds of length', 'HTTP/1.1 200 OK\r\nContent-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n'],
  ['early hints first', 'HTTP/1.1 103 Early Hints\r\n\r\nHTTP/1.1 200 OK\nServer: sh\n\n'],
])('a response with %s passes', async (_, response) => {
  expect(await failureOf(await answering(response))).toBeUndefined();
});

test('the status of a sloppy response counts, and what is not HTTP fails', async () => {
  expect(await failureOf(await answering('HTTP/1.0 503 Busy\nServer: sh\n\nHTTP/1.0 200 OK\n'))).toBe('status 503');
  expect(await failureOf(await answering('-ERR unknown command\r\n'))).toMatch(/parse error/i);
});
