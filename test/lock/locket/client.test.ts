import { promisify } from 'node:util';
import { Server, ServerCredentials, status } from '@grpc/grpc-js';
import { expect, onTestFinished, test } from 'vitest';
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
