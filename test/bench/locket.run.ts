import { once } from 'node:events';
import { connect } from 'node:http2';
import { createSecureContext } from 'node:tls';
import { describe, expect, test } from 'vitest';
import { locketService } from '../../src/lock/locket/protocol.ts';
import { databaseServer, lacksDatabase } from '../support/databases.ts';
import { goLocketServer } from '../support/go-locket.ts';
import { locketServer } from '../support/locks.ts';
import { skipping } from '../support/programs.ts';
import { sandbox } from '../support/sandbox.ts';
import { median, report, takeTurns } from './figures.ts';

const CLIENTS = 1000;
const TTL_SECONDS = 5;
const [WARM_UP_MS, MEASURE_MS] = [3000, 10_000];

/** A client on bare HTTP/2 with a connection of its own, so that the load costs little beside the server. */
async function client(port, secureContext, index) {
  const session = connect(`https://localhost:${port}`, { host: '127.0.0.1', secureContext }).on('error', () => {});
  await once(session, 'remoteSettings');
  const message = locketService.Lock.requestSerialize({
    resource: { key: `key${index}`, owner: `owner${index}`, typeCode: 1 },
    ttlInSeconds: TTL_SECONDS,
  });
  const frame = Buffer.concat([Buffer.of(0, 0, 0, 0, message.length), message]);
  const headers = {
    ':method': 'POST',
    ':path': locketService.Lock.path,
    'content-type': 'application/grpc',
    te: 'trailers',
  };
  const renew = () =>
    new Promise((resolve) => {
      const call = session.request(headers).on('error', () => {});
      call.on('trailers', (trailers) => resolve(trailers['grpc-status'] === '0')).on('close', () => resolve(false));
      call.resume().end(frame);
    });
  return { renew, close: () => session.destroy() };
}

/** Every client renews again as soon as it has its answer. A lease is lost if that takes as long as the TTL. */
async function renewals(box, { port, run }) {
  const [ca, cert, key] = ['ca.crt', 'client.crt', 'client.key'].map((name) => box.read(`certs/${name}`));
  const secureContext = createSecureContext({ ca, cert, key });
  const clients = [];
  while (clients.length < CLIENTS) clients.push(await client(port, secureContext, clients.length));
  const from = performance.now() + WARM_UP_MS;
  const waits = [];
  let lost = 0;
  await Promise.all(
    clients.map(async ({ renew, close }) => {
      for (let lastGood = performance.now(); performance.now() < from + MEASURE_MS; ) {
        const sentAt = performance.now();
        const renewed = await renew();
        const now = performance.now();
        if (now - lastGood >= TTL_SECONDS * 1000) lost++;
        if (renewed) lastGood = sentAt;
        if (renewed && now > from && now < from + MEASURE_MS) waits.push(now - sentAt);
      }
      close();
    }),
  );
  await run.stop();
  return { 'renewals/s': waits.length / (MEASURE_MS / 1000), 'median wait, ms': median(waits), 'leases lost': lost };
}

describe.skipIf(lacksDatabase('postgres'))('locket', () => {
  const database = databaseServer('postgres', { durable: true });

  test('renewals', async () => {
    const box = sandbox();
    const url = async () => (await database.newDatabase()).url;
    const results = await takeTurns(
      {
        jann: async () => renewals(box, await locketServer(box, { store: await url() })),
        ...((process.env.LOCKET_BIN || !skipping('LOCKET_BIN does not name a Go locket server')) && {
          'Go locket': async () => renewals(box, await goLocketServer(box, await url())),
        }),
      },
      3,
    );
    report('1,000 clients renewing, on PostgreSQL, with mutual TLS', results);
    expect(results.jann['leases lost']).toBe(0);
  });
});
