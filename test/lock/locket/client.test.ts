import { promisify } from 'node:util';
import { Server, ServerCredentials, status } from '@grpc/grpc-js';
import { expect, onTestFinished, test } from 'vitest';
import { LocketClient } from '../../../src/lock/locket/client.ts';
import { locketService } from '../../../src/lock/locket/protocol.ts';
import { sandbox } from '../../support/sandbox.ts';

test.each([
  ['sql-resource-exists', 75],
  ['sql-unrecoverable', 1],
])("a Go server's %s is exit code %i", async (details, code) => {
  const server = new Server();
  server.addService(locketService, {
    Lock: (_, reply) => reply({ code: status.UNKNOWN, details }),
    Fetch: (_, reply) => reply(null, { resource: { key: 'k', owner: 'rival', typeCode: 1 } }),
  });
  const port = await promisify(server.bindAsync.bind(server))('127.0.0.1:0', ServerCredentials.createInsecure());
  onTestFinished(() => server.forceShutdown());
  const run = ['lock', 'run', 'k', '--wait', '0', '--store', `locket://127.0.0.1:${port}`, '--', 'true'];
  expect(await sandbox().run(run)).toMatchObject({ code });
});

test('a call that is given up before it begins says so, and may be made again', async () => {
  const client = new LocketClient('locket://127.0.0.1:1', undefined, () => {});
  await expect(client.fetch('k', AbortSignal.abort())).rejects.toMatchObject({
    message: 'cannot reach locket://127.0.0.1:1: the call was given up',
    permanent: false,
  });
});
