import { join, resolve } from 'node:path';
import type { Certs } from '../tls/identity.ts';
import { missingPackage } from '../util/optional-package.ts';
import { stateDirectory } from '../util/xdg.ts';
import type { SqlStore } from './sql/sql-store.ts';
import { type LockStore, StoreError } from './store.ts';
import { badUrl } from './store-url.ts';

export interface StoreOptions {
  /** For TLS to a locket server or a database. */
  readonly certs?: Certs | undefined;
}

/**
 * The store at `sqlite:PATH`, `postgres://…`, `mysql://…` or `locket://…`. The default is `JANN_LOCK_STORE`, or else
 * an SQLite file of this user's. It connects on first use, and only its own driver is loaded.
 */
export async function openStore(url: string = defaultStoreUrl(), options: StoreOptions = {}): Promise<LockStore> {
  if (!url.startsWith('locket:')) return openSqlStore(url, options);
  const { LocketClient } = await needing(import('./locket/client.ts'));
  return new LocketClient(url, options.certs);
}

export async function openSqlStore(url: string, { certs }: StoreOptions, busy = false): Promise<SqlStore> {
  const { SqlStore } = await import('./sql/sql-store.ts');
  switch (/^\w+(?=:)/.exec(url)?.[0]) {
    case 'sqlite': {
      const path = url.replace(/^sqlite:(\/\/)?/, '');
      if (!path || path === ':memory:') throw badUrl('expected sqlite:PATH, a file that processes can share');
      if (certs) throw new StoreError('an SQLite store takes no certificates', true);
      return new SqlStore((await needing(import('./sql/sqlite.ts'))).sqlite(resolve(path)));
    }
    case 'postgres':
    case 'postgresql':
      return new SqlStore((await needing(import('./sql/postgres.ts'))).postgres(url, certs), busy);
    case 'mysql':
    case 'mariadb':
      return new SqlStore((await needing(import('./sql/mysql.ts'))).mysql(url, certs));
    default:
      throw badUrl('expected it to begin with sqlite:, postgres://, mysql:// or locket://');
  }
}

export function defaultStoreUrl(): string {
  const { JANN_LOCK_STORE } = process.env;
  if (JANN_LOCK_STORE) return JANN_LOCK_STORE;
  try {
    return `sqlite:${join(stateDirectory(), 'locks.db')}`;
  } catch {
    throw new StoreError(
      'there is no home folder for the default lock store; name a store, or set XDG_STATE_HOME',
      true,
    );
  }
}

function needing<Module>(loading: Promise<Module>): Promise<Module> {
  return loading.catch((error: unknown) => {
    const missing = missingPackage(error);
    throw missing ? new StoreError(`cannot open the lock store: ${missing}`, true) : error;
  });
}
