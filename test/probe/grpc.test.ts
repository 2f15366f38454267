import { createServer } from 'node:http';
import { Server, ServerCredentials, status } from '@grpc/grpc-js';
import { expect, onTestFinished, test } from 'vitest';
import { attemptOnce } from '../../src/probe/attempt.ts';
import { grpcCheck } from '../../src/probe/grpc.ts';
import { systemClock } from '../../src/util/clock.ts';
import { freePort, listening } from '../support/network.ts';

const failureOf = (target) => attemptOnce(grpcCheck(target), systemClock, new AbortController().signal, 20_000);
const LONG_NAME = 'x'.repeat(200);

async function serve(statuses?) {
  const server = new Server();
  const same = (bytes) => bytes;
  const check = ({ request }, reply) => {
    const found = statuses[request.subarray(request[1] & 0x80 ? 3 : 2).toString()];
    return found === undefined
      ? reply({ code: status.NOT_FOUND })
      : reply(null, Buffer.from(found ? [0x08, found] : []));
  };
  if (statuses) server.register('/grpc.health.v1.Health/Check', check, same, same, 'unary');
  onTestFinished(() => server.forceShutdown());
  return new Promise((resolve) =>
    server.bindAsync('127.0.0.1:0', ServerCredentials.createInsecure(), (_, port) => resolve(port)),
  );
}

test('passes on SERVING alone, for the server or one service', async () => {
  const port = await serve({ '': 1, 'shop.Cart': 2, quiet: 0, novel: 9, [LONG_NAME]: 1 });
  expect(await failureOf(port)).toBeUndefined();
  expect(await failureOf(`${port}/${LONG_NAME}`)).toBeUndefined();
  expect(await failureOf(`127.0.0.1:${port}/shop.Cart`)).toBe('status NOT_SERVING');
  expect(await failureOf(`${port}/quiet`)).toBe('status UNKNOWN');
  expect(await failureOf(`${port}/novel`)).toBe('status 9');
  expect(await failureOf(`${port}/other`)).toBe('it does not know that service');
});

test('says what it found in place of a health service', async () => {
  expect(await failureOf(await serve())).toBe('it has no health service');
  expect(await failureOf(await listening(createServer()))).toBe('it does not speak gRPC in plain text');
  expect(await failureOf(await freePort())).toBe('connection refused');
});
