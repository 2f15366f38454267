import type { AddressInfo, Server } from 'node:net';
import { failureOf, invoke, type Process } from '../../runner/runner.ts';
import { server } from '../../runner/server.ts';
import { plainReason } from '../../util/errors.ts';
import { CliError } from '../errors.ts';

export interface Address {
  /** Absent for every interface. */
  readonly host: string | undefined;
  readonly port: number;
}

/** `HOST:PORT`, `[IPV6]:PORT`, `:PORT` for every interface, or `PORT` for loopback. */
export function parseAddress(text: string, flag: string): Address {
  const [, bracketed, plain, port] = /^(?:(?:\[([\da-fA-F:.]+)\]|([\w.-]*)):)?(\d{1,5})$/.exec(text) ?? [];
  if (port === undefined || Number(port) > 65535) throw new CliError(`${flag} takes HOST:PORT, not "${text}"`);
  return { host: (bracketed ?? plain ?? '127.0.0.1') || undefined, port: Number(port) };
}

export function addressOf(instance: Server): string {
  const { address, port, family } = instance.address() as AddressInfo;
  return `${family === 'IPv6' ? `[${address}]` : address}:${port}`;
}

/** Has `instance` listen on the address given to `flag`. Its clients are given little time at the end. */
export async function serveAt(instance: Server, text: string, flag: string): Promise<Process> {
  const serving = await invoke(server(instance, { ...parseAddress(text, flag), drainTimeout: 500 }));
  if (await serving.ready()) return serving;
  throw new CliError(`cannot listen on ${text} for ${flag}: ${plainReason(await failureOf(serving))}`, 1);
}
