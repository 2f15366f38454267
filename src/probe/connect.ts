import { once } from 'node:events';
import { connect, type LookupFunction, type NetConnectOpts } from 'node:net';
import { resolve } from 'node:path';
import { type Endpoint, formatEndpoint, splitHostPort } from '../util/address.ts';
import type { Check } from './probe.ts';

const bothLoopbacks: LookupFunction = (_host, _options, found) =>
  process.nextTick(found, null, [
    { address: '127.0.0.1', family: 4 },
    { address: '::1', family: 6 },
  ]);

export function isLocalName(host: string): boolean {
  return host === 'localhost' || host.endsWith('.localhost');
}

/** Connection options under which `localhost` means both loopback addresses, whatever /etc/hosts says. */
export function lookupOptions(host: string): { autoSelectFamily: true; lookup?: LookupFunction } {
  return { autoSelectFamily: true, ...(isLocalName(host) && { lookup: bothLoopbacks }) };
}

/** Where a probe of `PORT`, `HOST:PORT` or `[IPV6]:PORT` connects. The default host is localhost. */
export function splitAddress(address: number | string): Endpoint {
  const { host, port } = splitHostPort(String(address), { anyHost: true }) ?? {};
  if (port === undefined) throw new TypeError(`cannot probe ${address}: expected PORT or HOST:PORT`);
  return { host: host || 'localhost', port };
}

export function tcpCheck(address: number | string): Check {
  const { host, port } = splitAddress(address);
  return connectCheck(`tcp ${formatEndpoint({ host, port })}`, { host, port, ...lookupOptions(host) });
}

export function socketCheck(path: string, cwd: string): Check {
  return connectCheck(`socket ${path}`, { path: resolve(cwd, path) });
}

function connectCheck(description: string, options: NetConnectOpts): Check {
  return {
    description,
    async attempt(abort) {
      const socket = connect(options).on('error', () => {});
      try {
        await once(socket, 'connect', { signal: abort });
        // With nobody listening, the kernel may pick the probed port as the source and connect the socket to itself.
        if (
          socket.localPort &&
          socket.localPort === socket.remotePort &&
          socket.localAddress === socket.remoteAddress
        ) {
          socket.resetAndDestroy();
          throw new Error('connection refused');
        }
      } finally {
        socket.destroy();
      }
    },
  };
}
