export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

export const HIGHEST_PORT = 65535;

const HOST = /^(?:\[[\da-fA-F:.]+\]|[\w.-]*)$/;

/**
 * Splits `HOST:PORT`, `[IPV6]:PORT`, `:PORT` or `PORT`, and returns undefined for anything else. The host is empty for
 * `:PORT` and undefined for `PORT`; the caller decides what those mean, and checks the port's range.
 * With `anyHost`, whatever comes before the last colon counts as a host.
 */
export function splitHostPort(
  text: string,
  { anyHost = false } = {},
): { host: string | undefined; port: number } | undefined {
  const [, host, port] = /^(?:(.*):)?(\d+)$/.exec(text) ?? [];
  if (port === undefined || !(anyHost || HOST.test(host ?? ''))) return undefined;
  return { host: host && withoutBrackets(host), port: Number(port) };
}

/** `HOST:PORT`, with an IPv6 address in brackets. */
export function formatEndpoint({ host, port }: Endpoint): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** Removes the brackets that an IPv6 address has in a URL or before a port. */
export function withoutBrackets(host: string): string {
  return host.replace(/^\[|\]$/g, '');
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1)$/.test(host);
}
