import { join } from 'node:path';
import type { Certs } from '../tls/identity.ts';
import { missingPackage } from '../util/optional-package.ts';
import { inWords } from '../util/parse.ts';
import { stateDirectory } from '../util/xdg.ts';
import { STORE_SCHEMES, schemeOf } from './schemes.ts';
import type { SqlStore } from './sql/sql-store.ts';
import { type LockStore, StoreError } from './store.ts';
import { badUrl } from './store-url.ts';

export interface StoreOptions {
  /** For TLS to a locket server or a database. */
  readonly certs?: Certs | undefined;
  /** Told of certificates that expire soon, and of renewed ones that cannot be used. Default: `process.emitWarning`. */
  readonly onWarning?: ((message: string) => void) | undefined;
}

const emitWarning = (message: string): void => process.emitWarning(message, 'JannWarning');

/**
 * The store at `sqlite:PATH`, `postgres://…`, `mysql://…`, `locket://…` or `kubernetes://…`. The default is
 * `JANN_LOCK_STORE`, or else an SQLite file of this user's. It connects on first use, and loads only its own driver.
 */
export async function openStore(url: string = defaultStoreUrl(), options: StoreOptions = {}): Promise<LockStore> {
  const scheme = schemeOf(url);
  if (scheme && 'openStore' in scheme)
    return explainingMissingDriver(scheme.openStore(url, options.certs, options.onWarning ?? emitWarning));
  return openSqlStore(url, options);
}

/** Like `openStore`, for SQL stores only. With `batchRenewals`, many holders' renewals share one statement. */
export async function openSqlStore(
  url: string,
  { certs, onWarning = emitWarning }: StoreOptions,
  batchRenewals = false,
): Promise<SqlStore> {
  const scheme = schemeOf(url);
  if (!scheme || !('openDatabase' in scheme))
    throw badUrl(
      `expected it to begin with ${inWords(
        STORE_SCHEMES.map(({ prefixes }) => prefixes[0]),
        'or',
      )}`,
    );
  const { SqlStore } = await import('./sql/sql-store.ts');
  return new SqlStore(await explainingMissingDriver(scheme.openDatabase(url, certs, onWarning)), batchRenewals);
}

/** Loads the packages that the store at `url` needs, and opens nothing. */
export async function loadDriver(url: string = defaultStoreUrl()): Promise<void> {
  await schemeOf(url)?.loadDriver();
}

export function defaultStoreUrl(): string {
  const { JANN_LOCK_STORE } = process.env;
  if (JANN_LOCK_STORE) return JANN_LOCK_STORE;
  try {
    return `sqlite:${join(stateDirectory(), 'locks.db')}`;
  } catch {
    throw new StoreError(
      'there is no home directory for the default lock store; name a store, or set XDG_STATE_HOME',
      true,
    );
  }
}

function explainingMissingDriver<T>(opening: Promise<T>): Promise<T> {
  return opening.catch((error: unknown) => {
    const missing = missingPackage(error);
    throw missing ? new StoreError(`cannot open the lock store: ${missing}`, true) : error;
  });
}
