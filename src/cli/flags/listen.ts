import type { AddressInfo, Server } from 'node:net';
import { failureOf, invoke, type Process } from '../../runner/runner.ts';
import { server } from '../../runner/server.ts';
import { formatEndpoint, HIGHEST_PORT, splitHostPort } from '../../util/address.ts';
import { plainReason } from '../../util/errors.ts';
import { CliError } from '../errors.ts';

export interface Address {
  /** Absent for every interface. */
  readonly host: string | undefined;
  readonly port: number;
}

/** `HOST:PORT`, `[IPV6]:PORT`, `:PORT` for every interface, or `PORT` for loopback. */
export function parseAddress(text: string, flag: string): Address {
  const { host = '127.0.0.1', port } = splitHostPort(text) ?? {};
  if (port === undefined || port > HIGHEST_PORT) throw new CliError(`${flag} takes HOST:PORT, not "${text}"`);
  return { host: host || undefined, port };
}

export function addressOf(instance: Server): string {
  const { address: host, port } = instance.address() as AddressInfo;
  return formatEndpoint({ host, port });
}

/** Makes `instance` listen on the address given to `flag`. On a stop, open requests get half a second to finish. */
export async function serveAt(instance: Server, text: string, flag: string): Promise<Process> {
  const serving = await invoke(server(instance, { ...parseAddress(text, flag), drainTimeout: 500 }));
  if (await serving.ready()) return serving;
  throw new CliError(`cannot listen on ${text} for ${flag}: ${plainReason(await failureOf(serving))}`, 1);
}
