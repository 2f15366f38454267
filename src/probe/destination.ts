import { formatEndpoint } from '../util/address.ts';
import { isLocalName, splitAddress } from './connect.ts';
import type { ProbeTarget } from './probe.ts';

/** What a probe connects to. `address` is fit to show, and `port` is absent for a Unix socket. */
export interface Destination {
  readonly address: string;
  readonly port?: number;
  readonly isLocal: boolean;
}

/** Whether connections to `host`, a name or an address with or without brackets, stay on this machine. */
export function staysOnThisMachine(host: string): boolean {
  return isLocalName(host) || /^(127(\.\d+){3}|0\.0\.0\.0|\[?::1?\]?)$/.test(host);
}

export function destinationOf(probe: ProbeTarget): Destination | undefined {
  if ('socket' in probe) return { address: probe.socket, isLocal: true };
  if ('http' in probe) {
    const { origin, hostname, port, protocol } = new URL(probe.http);
    return {
      address: origin,
      port: Number(port || (protocol === 'https:' ? 443 : 80)),
      isLocal: staysOnThisMachine(hostname),
    };
  }
  const written = 'tcp' in probe ? probe.tcp : 'grpc' in probe ? String(probe.grpc).split('/')[0] : undefined;
  if (written === undefined) return undefined;
  const endpoint = splitAddress(written);
  return { address: formatEndpoint(endpoint), port: endpoint.port, isLocal: staysOnThisMachine(endpoint.host) };
}
