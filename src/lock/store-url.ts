import { type Endpoint, HIGHEST_PORT, splitHostPort } from '../util/address.ts';
import { StoreError } from './store.ts';

/** A store's URL that cannot be used. The message never repeats it, since it may hold a password. */
export function badUrl(problem: string): StoreError {
  return new StoreError(`cannot use the lock store's URL: ${problem}`, true);
}

const LOCKET_PORT = 8891;

/** The servers of `locket://HOST:PORT,HOST:PORT`. */
export function parseLocketUrl(url: string): Endpoint[] {
  return url
    .replace(/^locket:\/\/|\/$/g, '')
    .split(',')
    .map((part) => {
      const address = part.trim();
      const { host, port = 0 } = splitHostPort(/:\d+$/.test(address) ? address : `${address}:${LOCKET_PORT}`) ?? {};
      if (!host || port > HIGHEST_PORT)
        throw badUrl('expected locket://HOST:PORT, or several HOST:PORT with commas between');
      return { host, port };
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
    ENOENT: 'no such socket',
    ENOTFOUND: 'no such host',
    EHOSTUNREACH: 'no route to host',
    ETIMEDOUT: 'timed out',
  };
  return Object.entries(known).find(([name]) => code === name || message.includes(name))?.[1] ?? (message || code);
}
