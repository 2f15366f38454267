import { createServer as createHttpServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { createServer } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { systemHost } from '../../src/os/system-host.ts';
import { attemptOnce } from '../../src/probe/attempt.ts';
import { createCheck } from '../../src/probe/checks.ts';
import { LogCheck } from '../../src/probe/log.ts';
import { systemClock } from '../../src/util/clock.ts';
import { selfSigned } from '../support/certificates.ts';
import { freePort, listening } from '../support/network.ts';
import { lacks } from '../support/programs.ts';
import { sandbox } from '../support/sandbox.ts';

const checkIn = (box, target) =>
  createCheck(target, { purpose: 'ready', launch: { cwd: box.dir, env: box.env }, host: systemHost() });
const attempt = (check, limit = 20_000) => attemptOnce(check, systemClock, new AbortController().signal, limit);
const failureOf = (target) => attempt(checkIn(sandbox(), target));

test.each(['127.0.0.1', '::1'])('localhost finds a server that binds only %s', async (host) => {
  const port = await listening(
    createHttpServer((_, response) => response.end()),
    host,
  );
  for (const target of [{ tcp: port }, { tcp: `localhost:${port}` }, { http: `http://localhost:${port}` }]) {
    expect(await failureOf(target)).toBeUndefined();
  }
  expect(await failureOf({ tcp: host === '::1' ? `[::1]:${port}` : `${host}:${port}` })).toBeUndefined();
});

test('a closed port is put in plain words', async () => {
  const port = await freePort();
  expect(await failureOf({ tcp: port })).toBe('connection refused');
  expect(await failureOf({ http: `http://localhost:${port}` })).toBe('connection refused');
});

describe('http', () => {
  async function serve() {
    const requests = [];
    const server = createHttpServer((request, response) => {
      requests.push(request);
      if (request.url === '/hang') return;
      response.writeHead(request.method === 'GET' ? Number(request.url.slice(1)) : 405, { location: '/500' }).end();
    });
    return { requests, url: `http://localhost:${await listening(server)}` };
  }

  test('is a GET that passes on 200–399 and follows no redirect', async () => {
    const { requests, url } = await serve();
    expect(await failureOf({ http: `${url}/302` })).toBeUndefined();
    expect(await failureOf({ http: `${url}/401` })).toBe('status 401');
    expect(requests.map((request) => `${request.method} ${request.url}`)).toEqual(['GET /302', 'GET /401']);
  });

  test('takes other statuses and headers', async () => {
    const { requests, url } = await serve();
    expect(await failureOf({ http: `${url}/401`, status: [401], headers: { 'X-Token': 'a' } })).toBeUndefined();
    expect(await failureOf({ http: `${url}/200`, status: [401] })).toBe('status 200');
    expect(requests[0].headers['x-token']).toBe('a');
  });

  test('gives up on a server that does not answer', async () => {
    const { url } = await serve();
    expect(await attempt(checkIn(sandbox(), { http: `${url}/hang` }), 50)).toBe('no answer within 0.05s');
  });

  test('is described without its password or query', () => {
    const check = checkIn(sandbox(), { http: 'http://me:secret@localhost:1/up?token=secret' });
    expect(check.description).toBe('http http://localhost:1/up');
  });

  test.skipIf(lacks('openssl'))('accepts a self-signed certificate on loopback', async () => {
    const server = createHttpsServer(selfSigned(sandbox()), (_, response) => response.end());
    expect(await failureOf({ http: `https://localhost:${await listening(server)}/` })).toBeUndefined();
  });
});

describe('exec', () => {
  test('gives the exit code and the last line', async () => {
    expect(await failureOf({ exec: 'true' })).toBeUndefined();
    expect(await failureOf({ exec: 'echo a; echo not yet; exit 2' })).toBe('exited with code 2: not yet');
    expect(await failureOf({ exec: ['no-such-program'] })).toBe('cannot run no-such-program: command not found');
  });

  test('leaves nothing behind, whether it hangs or passes', async () => {
    const box = sandbox();
    expect(await attempt(checkIn(box, { exec: 'trap "" TERM; sleep 300 & wait' }), 100)).toMatch('no answer');
    expect(await attempt(checkIn(box, { exec: 'sleep 300 &' }))).toBeUndefined();
    expect(box.survivors()).toEqual([]);
  });
});

test('file passes on a new file, and not on one that an earlier run left', async () => {
  const box = sandbox({ old: 'x' });
  const [fresh, stale] = ['new', 'old'].map((file) => checkIn(box, { file }));
  expect([await attempt(fresh), await attempt(stale)]).toEqual([
    'no such file or directory',
    expect.stringMatching('not changed'),
  ]);
  box.write('new');
  expect(await attempt(fresh)).toBeUndefined();
  // File times move in ticks, so the write is repeated until one has passed.
  await expect.poll(() => box.write('old', 'y') ?? attempt(stale)).toBeUndefined();
});

test('socket needs a listener, not just a file', async () => {
  const box = sandbox({ dead: '' });
  const server = createServer().listen(box.path('live'));
  onTestFinished(() => server.close());
  expect(await attempt(checkIn(box, { socket: 'live' }))).toBeUndefined();
  expect(await attempt(checkIn(box, { socket: 'dead' }))).toBe('connection refused');
});

test('log matches across chunks and colours, within one line of one stream', async () => {
  const check = new LogCheck(/^prêt on \d+$/, systemClock);
  check.feed('stdout', Buffer.from('prêt\n on 1\nprêt on'));
  check.feed('stderr', Buffer.from(' 1\r\n'));
  check.feed('stderr', Buffer.from('prêt on 2'));
  check.feed('stderr', Buffer.from(' of 3\n'));
  check.feed('stdout', Buffer.from('\n'));
  expect(await attempt(check)).toBe('no line has matched');
  for (const byte of Buffer.from('\x1b[32mprêt\x1b[0m on 8')) check.feed('stderr', Buffer.of(byte));
  await check.passed;
  expect(await attempt(check)).toBeUndefined();
});
