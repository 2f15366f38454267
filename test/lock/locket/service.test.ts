import { once } from 'node:events';
import { connect } from 'node:net';
import { Client, credentials, Server, ServerCredentials, status } from '@grpc/grpc-js';
import { describe, expect, onTestFinished, test } from 'vitest';
import { grpcServer, invoke } from '../../../src/index.ts';
import { locketService } from '../../../src/lock/locket/protocol.ts';
import { attemptOnce } from '../../../src/probe/attempt.ts';
import { grpcCheck } from '../../../src/probe/grpc.ts';
import { systemClock } from '../../../src/util/clock.ts';
import { outcome } from '../../support/fake-runner.ts';
import { claim, faultyLink, locketServer, opened } from '../../support/locks.ts';
import { freePort, listening } from '../../support/network.ts';
import { sandbox } from '../../support/sandbox.ts';
import { conformsToTheContract } from '../conformance.ts';
import { neverOverlaps } from '../faults.ts';
import { fencesItsHolders } from '../fencing.ts';

const fresh = async () => {
  const { url, certs } = await locketServer(sandbox());
  return () => opened(url, certs);
};
conformsToTheContract(fresh);
fencesItsHolders(fresh);

neverOverlaps(async (box) => {
  let server = await locketServer(box, { port: await freePort() });
  const restart = async () => {
    await server.run.stop('SIGKILL');
    server = await locketServer(box, { port: server.port });
  };
  return { url: server.url, certs: server.certs, restart };
});

const same = (bytes) => bytes;

/** Calls without our client's checks. A buffer is sent as it is. */
function rawClient(port) {
  const client = new Client(`127.0.0.1:${port}`, credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
  onTestFinished(() => client.close());
  return (name, request) => {
    const { path = name, requestSerialize, responseDeserialize = same } = locketService[name] ?? {};
    const bytes = Buffer.isBuffer(request) ? request : requestSerialize(request);
    return new Promise((resolve) =>
      client.makeUnaryRequest(path, same, responseDeserialize, bytes, (error, reply) =>
        resolve(error ? `${status[error.code]} ${error.details}` : reply),
      ),
    );
  };
}

test("the server answers with locket's statuses and messages, and is unharmed by bad requests", async () => {
  const { port, run } = await locketServer(sandbox(), { flags: ['--insecure', '--health', '127.0.0.1:0'] });
  const call = rawClient(port);
  const lock = (resource, ttlInSeconds = 60) =>
    call('Lock', { resource: { key: 'k', owner: 'a', ...resource }, ttlInSeconds });
  const stored = { key: 'k', owner: 'a', value: '', type: 'presence', typeCode: 2 };

  expect(await lock({ type: 'presence' })).toEqual({});
  expect(await lock({ key: 'untyped' })).toEqual({});
  expect(await lock({ owner: 'b' })).toBe('ALREADY_EXISTS lock-collision');
  expect({ zero: await lock({}, 0), negative: await lock({}, -1) }).toEqual({
    zero: 'INVALID_ARGUMENT invalid-ttl',
    negative: 'INVALID_ARGUMENT invalid-ttl',
  });
  expect(await lock({ owner: '' })).toBe('INVALID_ARGUMENT invalid-owner');
  expect({ unknownCode: await lock({ typeCode: 9 }), unknownName: await lock({ type: 'door' }) }).toEqual({
    unknownCode: 'NOT_FOUND invalid-type',
    unknownName: 'NOT_FOUND invalid-type',
  });
  expect(await call('Release', { resource: { key: 'k', owner: 'b' } })).toBe('ALREADY_EXISTS lock-collision');
  expect(await call('Release', { resource: { key: 'none', owner: 'a' } })).toBe('NOT_FOUND resource-not-found');
  expect(await call('Fetch', { key: 'none' })).toBe('NOT_FOUND resource-not-found');
  expect(await call('FetchAll', {})).toBe('NOT_FOUND invalid-type');

  expect(await call('Lock', { ttlInSeconds: 1 })).toBe('INVALID_ARGUMENT invalid-owner');
  expect(await lock({ value: 'v'.repeat(4097) })).toMatch(/^INVALID_ARGUMENT invalid-value: the value has 4097/);
  expect(await lock({ value: 'v'.repeat(5e6) })).toMatch(/^RESOURCE_EXHAUSTED/);
  expect(await call('Lock', Buffer.from([0x0a, 0xff, 0xff]))).toMatch(/^INTERNAL/);
  expect(await call('/models.Locket/Steal', Buffer.of())).toMatch(/^UNIMPLEMENTED/);
  await once(connect(port, '127.0.0.1').end('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n').resume(), 'close').catch(
    () => {},
  );

  expect(await call('Fetch', { key: 'k' })).toEqual({ resource: stored });
  for (const request of [{ type: 'presence' }, { typeCode: 2 }])
    expect(await call('FetchAll', request)).toEqual({ resources: [stored] });
  expect(await attemptOnce(grpcCheck(port), systemClock, new AbortController().signal)).toBeUndefined();
  const metrics = async () => (await fetch(`${/http:\S+/.exec(run.stderr)[0]}/metrics`)).text();
  await expect
    .poll(metrics)
    .toMatch(/requests_total\{call="Lock",status="OK"\} 2\n[\s\S]*claims\{type="presence"\} 1\n/);
  expect((await run.stop()).code).toBe(0);
});

test('claims survive a kill of the server', async () => {
  const box = sandbox();
  const first = await locketServer(box, { port: await freePort() });
  const store = await opened(first.url, first.certs);
  await store.lock(claim('k', 'a'), 600);
  await first.run.stop('SIGKILL');
  await expect(store.fetch('k')).rejects.toMatchObject({ permanent: false });
  await locketServer(box, { port: first.port });
  expect({ won: await store.lock(claim('k', 'b'), 600), owner: (await store.fetch('k')).owner }).toEqual({
    won: false,
    owner: 'a',
  });
});

test('a client fails over from a server that is down, and from one that stalls', async () => {
  const box = sandbox();
  const [one, two] = [await locketServer(box), await locketServer(box)];
  const link = await faultyLink(one.url);
  const store = await opened(
    `locket://127.0.0.1:${await freePort()},${link.url.slice(9)},127.0.0.1:${two.port}`,
    one.certs,
  );
  expect(await store.lock(claim('k', 'a'), 600)).toBe(true);
  link.sever();
  expect((await store.fetch('k')).owner).toBe('a');
});

describe('mutual TLS', () => {
  async function setUp(flags?) {
    const box = sandbox();
    await box.run(['certs', 'init', '--out', 'other']);
    await box.run(['certs', 'init', '--host', 'localhost']);
    const { port } = await locketServer(box, { flags });
    const list = (args, host = 'localhost') =>
      box.run(['lock', 'list', '--store', `locket://${host}:${port}`, ...args.split(' ').filter(Boolean)]);
    return { box, list };
  }

  test('lets in only clients of its authority, and errors say which file is wrong', async () => {
    const { list } = await setUp();
    expect((await list('--certs certs')).code).toBe(0);
    expect((await list('--certs certs --server-name localhost', '127.0.0.1')).stderr).toBe('');
    for (const [args, code, message, host] of [
      ['', 1, 'it may demand certificates'],
      ['--ca certs/ca.crt', 1, 'the server demands a client certificate'],
      ['--certs other --ca certs/ca.crt', 1, 'the server refused other/client.crt'],
      ['--certs certs --ca other/ca.crt', 1, "the server's certificate is not signed by an authority in other/ca.crt"],
      ['--certs certs', 1, "the server's certificate is for localhost, not for 127.0.0.1", '127.0.0.1'],
      ['--certs certs --key other/client.key', 2, 'other/client.key is not the key of certs/client.crt'],
      [
        '--certs certs --cert certs/server.crt --key certs/server.key',
        2,
        'certs/server.crt was not issued for use by a client',
      ],
      ['--certs none', 2, 'cannot read none/ca.crt'],
    ]) {
      expect(await list(args, host)).toMatchObject({ code, stderr: expect.stringContaining(message) });
    }
  });

  test('can trust other authorities for clients than its own, and a file may hold several', async () => {
    const { box, list } = await setUp(['--certs', 'certs', '--client-ca', 'other/ca.crt']);
    box.write('both.crt', box.read('other/ca.crt') + box.read('certs/ca.crt'));
    expect({
      fromOtherAuthority: (await list('--certs other --ca both.crt')).code,
      fromFirstAuthority: (await list('--certs certs')).code,
    }).toEqual({ fromOtherAuthority: 0, fromFirstAuthority: 1 });
  });
});

test('the server refuses settings that are unsafe or cannot work', async () => {
  const box = sandbox();
  for (const [args, code, message] of [
    ['', 2, 'give --certs DIR'],
    ['--insecure --listen 0.0.0.0:0', 2, '--insecure works on loopback only'],
    ['--insecure --listen :0', 2, '--insecure works on loopback only'],
    ['--insecure --store locket://localhost:1', 2, 'needs an SQL store'],
    [`--insecure --listen 127.0.0.1:${await listening()}`, 1, 'address already in use'],
  ]) {
    const result = await box.run(['locket', 'serve', ...args.split(' ').filter(Boolean)]);
    expect(result).toMatchObject({ code, stderr: expect.stringContaining(message) });
  }
});

test('the gRPC runner finishes a call in flight before it ends', async () => {
  const server = new Server();
  const arrived = new Promise((resolve) =>
    server.register('/slow', (_, respond) => resolve(respond), same, same, 'unary'),
  );
  let port = 0;
  const onListening = (bound) => {
    port = bound;
  };
  const process = await invoke(
    grpcServer(server, { address: '127.0.0.1:0', credentials: ServerCredentials.createInsecure(), onListening }),
  );
  const reply = rawClient(port)('/slow', Buffer.of());
  const respond = await arrived;
  process.signal('SIGTERM');
  expect(await outcome(process.wait())).toBe('pending');
  respond(null, Buffer.from('done'));
  expect(String(await reply)).toBe('done');
  await process.wait();
});
