import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { healthServer } from '../../src/control/health.ts';
import { deferred } from '../../src/util/deferred.ts';
import { ErrorBoundary } from '../../src/util/error-boundary.ts';
import { listening } from '../support/network.ts';

const get = (path, headers = '') => `GET ${path} HTTP/1.1\r\nHost: x\r\n${headers}\r\n`;
const gauge = (value, help = 'h') => [{ name: 'm', help, type: 'gauge', samples: [{ value }] }];

async function serve(source, most = 100) {
  const warnings = [];
  const boundary = new ErrorBoundary((message) => warnings.push(message));
  const server = healthServer({ ready: () => true, ...source }, boundary, () => most);
  const requests = [];
  server.on('request', (request, response) => requests.push({ socket: request.socket, response }));
  const port = await listening(server);
  const send = (bytes) => {
    const socket = connect(port, '127.0.0.1').on('error', () => {});
    onTestFinished(() => void socket.destroy());
    socket.write(bytes);
    return socket;
  };
  return { warnings, requests, send, ask: (path) => text(send(get(path, 'Connection: close\r\n'))) };
}

test.each(['/metrics', '/readyz'])('a failure of %s is a 500 and one warning', async (path) => {
  const broken = () => {
    throw new Error('a secret path');
  };
  const { ask, warnings } = await serve({ ready: broken, metrics: async () => broken() });
  for (const answer of [await ask(path), await ask(path)]) {
    expect(answer).toMatch(/^HTTP\/1.1 500/);
    expect(answer).not.toContain('secret');
  }
  expect(await ask('/healthz')).toMatch(/^HTTP\/1.1 200/);
  expect(warnings).toEqual([`cannot answer ${path}: a secret path`]);
});

test('scrapes that come during a measurement share the next one', async () => {
  const gate = deferred();
  let count = 0;
  const slow = await serve({
    async metrics() {
      const value = ++count;
      await gate.promise;
      return gauge(value);
    },
  });
  const first = slow.ask('/metrics');
  await expect.poll(() => count).toBe(1);
  const later = Array.from({ length: 20 }, () => slow.ask('/metrics'));
  await expect.poll(() => slow.requests.length).toBe(21);
  gate.resolve();
  expect(await first).toContain('m 1\n');
  for (const answer of await Promise.all(later)) expect(answer).toContain('m 2\n');
});

test('a few pipelined requests are answered in order, and a connection that sends hundreds is closed', async () => {
  const metrics = vi.fn(async () => gauge(1));
  const { send } = await serve({ metrics });
  const answers = await text(send(get('/metrics') + get('/nothing') + get('/readyz', 'Connection: close\r\n')));
  expect(answers.match(/^(m 1|try|ready)/gm)).toEqual(['m 1', 'try', 'ready']);
  metrics.mockClear();
  const flood = send(get('/metrics').repeat(500)).resume();
  await new Promise((resolve) => flood.on('close', resolve));
  expect(metrics.mock.calls.length).toBeLessThanOrEqual(1);
});

test('a connection that is being answered keeps its place, and a newcomer is then turned away', async () => {
  const gate = deferred();
  const { ask, send, requests } = await serve({ metrics: () => gate.promise }, 1);
  const scrape = ask('/metrics');
  await expect.poll(() => requests.length).toBe(1);
  await once(send('').resume(), 'close');
  gate.resolve(gauge(7));
  expect(await scrape).toContain('m 7\n');
});

test('clients that leave large answers unread are cut off, oldest first', async () => {
  const { send, requests } = await serve({ metrics: async () => gauge(1, 'h'.repeat(20 * 1024 * 1024)) });
  const stall = async (count) => {
    send(get('/metrics'));
    await expect.poll(() => requests[count - 1]?.response.writableEnded).toBe(true);
  };
  await stall(1);
  const now = performance.now.bind(performance);
  const later = vi.spyOn(performance, 'now').mockImplementation(() => now() + 2000);
  onTestFinished(() => later.mockRestore());
  await stall(2);
  const [older, newer] = requests.map(({ socket }) => (socket.destroyed ? 'cut off' : 'open'));
  expect({ older, newer }).toEqual({ older: 'cut off', newer: 'open' });
});
