import { StoreError } from './store.ts';

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

/** A store's URL that cannot be used. The message never repeats it, since it may hold a password. */
export function badUrl(problem: string): StoreError {
  return new StoreError(`cannot use the lock store's URL: ${problem}`, true);
}

export function formatEndpoint({ host, port }: Endpoint): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1)$/.test(host);
}

const LOCKET_PORT = 8891;

/** The servers of `locket://HOST:PORT,HOST:PORT`. */
export function parseLocketUrl(url: string): Endpoint[] {
  return url
    .replace(/^locket:\/\/|\/$/g, '')
    .split(',')
    .map((part) => {
      const [, bracketed, plain, port = LOCKET_PORT] =
        /^(?:\[([\da-fA-F:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/.exec(part.trim()) ?? [];
      const host = bracketed ?? plain;
      if (!host || Number(port) > 65535)
        throw badUrl('expected locket://HOST:PORT, or several HOST:PORT with commas between');
      return { host, port: Number(port) };
    });
}

/** A failure to connect in a few words. */
export function networkReason(error: unknown): string {
  const { code = '', message = '' } = (
    error instanceof AggregateError ? error.errors[0] : error
  ) as NodeJS.ErrnoException;
  const known: Record<string, string> = {
    ECONNREFUSED: 'connection refused',
    ECONNRESET: 'connection reset',
    ENOTFOUND: 'no such host',
    EHOSTUNREACH: 'no route to host',
    ETIMEDOUT: 'timed out',
  };
  return Object.entries(known).find(([name]) => code === name || message.includes(name))?.[1] ?? (message || code);
}
