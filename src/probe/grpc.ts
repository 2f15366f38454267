import { once } from 'node:events';
import type { ClientHttp2Stream, IncomingHttpHeaders } from 'node:http2';
import { connect as connectTcp } from 'node:net';
import { formatEndpoint } from '../util/address.ts';
import { lookupOptions, splitAddress } from './connect.ts';
import type { Check } from './probe.ts';

const SERVING_STATUS = ['UNKNOWN', 'SERVING', 'NOT_SERVING', 'SERVICE_UNKNOWN'];
const GRPC_ERRORS: Record<string, string> = { 5: 'it does not know that service', 12: 'it has no health service' };
/** A flag for compression, and the length of the message. */
const FRAME_HEADER_BYTES = 5;

/** Calls grpc.health.v1.Health/Check in plain text. Both messages have one field, so no gRPC library is loaded. */
export function grpcCheck(target: number | string): Check {
  const [address = '', service = ''] = String(target).split('/');
  const { host, port } = splitAddress(address);
  const authority = formatEndpoint({ host, port });
  return {
    description: `grpc ${authority}${service && `/${service}`}`,
    async attempt(abort) {
      const { connect } = await import('node:http2');
      const socket = connectTcp({ host, port, ...lookupOptions(host) }).on('error', () => {});
      try {
        await once(socket, 'connect', { signal: abort });
        const session = connect(`http://${authority}`, { createConnection: () => socket }).on('error', () => {});
        const headers = {
          ':method': 'POST',
          ':path': '/grpc.health.v1.Health/Check',
          'content-type': 'application/grpc',
          te: 'trailers',
        };
        const call = session.request(headers).on('error', () => {});
        call.end(encodeRequest(service));
        await expectServing(call, abort).finally(() => session.destroy());
      } finally {
        socket.destroy();
      }
    },
  };
}

function encodeRequest(service: string): Buffer {
  const name = Buffer.from(service);
  const length = name.length < 0x80 ? [name.length] : [(name.length & 0x7f) | 0x80, name.length >> 7];
  const frame = Buffer.concat([Buffer.alloc(FRAME_HEADER_BYTES), Buffer.from([0x0a, ...length]), name]);
  frame.writeUInt32BE(frame.length - FRAME_HEADER_BYTES, 1);
  return frame;
}

async function expectServing(call: ClientHttp2Stream, abort: AbortSignal): Promise<void> {
  let reply = Buffer.alloc(0);
  let code: string | undefined;
  const noteCode = (headers: IncomingHttpHeaders): void => {
    code ??= headers['grpc-status']?.toString();
  };
  call.on('response', noteCode).on('trailers', noteCode);
  call.on('data', (chunk: Buffer) => {
    reply = Buffer.concat([reply, chunk]).subarray(0, FRAME_HEADER_BYTES + 2);
  });
  await once(call, 'close', { signal: abort }).catch(() => abort.throwIfAborted());
  if (code === undefined) throw new Error('it does not speak gRPC in plain text');
  if (code !== '0') throw new Error(GRPC_ERRORS[code] ?? `gRPC status ${code}`);
  const number = reply[FRAME_HEADER_BYTES + 1] ?? 0;
  const status = SERVING_STATUS[number] ?? number;
  if (status !== 'SERVING') throw new Error(`status ${status}`);
}
