import type { Certs, Warn } from '../tls/identity.ts';
import { inWords } from '../util/parse.ts';
import type { Database } from './sql/database.ts';
import type { LockStore } from './store.ts';

// The manifest's schema and the CLI's help import this file in every run, so it must import lock code only lazily.

type Opener<Opened> = (url: string, certs: Certs | undefined, warn: Warn) => Promise<Opened>;

/** A kind of lock store: either an SQL database that `SqlStore` runs on, or a store of its own. */
export type StoreScheme = {
  /** What its URLs begin with. Help and errors show the first. */
  readonly prefixes: readonly [string, ...string[]];
  /** Loads its code and packages, and opens nothing. */
  loadDriver(): Promise<unknown>;
  /** What help shows after the prefix, if not an ellipsis. */
  readonly placeholder?: string;
  /** What an error shows after the prefix, if it has more to say than help does. */
  readonly syntax?: string;
  /** Whether the prefix alone is a whole URL. */
  readonly prefixSuffices?: boolean;
} & ({ readonly openDatabase: Opener<Database> } | { readonly openStore: Opener<LockStore> });

export const STORE_SCHEMES: readonly StoreScheme[] = [
  {
    prefixes: ['sqlite:'],
    placeholder: 'PATH',
    loadDriver: () => import('./sql/sqlite.ts'),
    openDatabase: async (url, certs) => (await import('./sql/sqlite.ts')).sqlite(url, certs),
  },
  {
    prefixes: ['postgres://', 'postgresql://'],
    prefixSuffices: true,
    loadDriver: () => import('./sql/postgres.ts'),
    openDatabase: async (url, certs, warn) => (await import('./sql/postgres.ts')).postgres(url, certs, warn),
  },
  {
    prefixes: ['mysql://', 'mariadb://'],
    loadDriver: () => import('./sql/mysql.ts'),
    openDatabase: async (url, certs, warn) => (await import('./sql/mysql.ts')).mysql(url, certs, warn),
  },
  {
    prefixes: ['locket://'],
    syntax: 'HOST:PORT',
    loadDriver: () => import('./locket/client.ts'),
    openStore: async (url, certs, warn) => new (await import('./locket/client.ts')).LocketClient(url, certs, warn),
  },
  {
    prefixes: ['kubernetes://'],
    placeholder: '[NAMESPACE]',
    prefixSuffices: true,
    loadDriver: () => import('./kubernetes/open.ts'),
    openStore: async (url, certs) => (await import('./kubernetes/open.ts')).kubernetes(url, certs),
  },
];

export const SQL_SCHEMES: readonly StoreScheme[] = STORE_SCHEMES.filter((scheme) => 'openDatabase' in scheme);

/** The scheme that `url` names before its colon. The rest of the URL is left for that store to check. */
export function schemeOf(url: string): StoreScheme | undefined {
  return STORE_SCHEMES.find(({ prefixes }) => prefixes.some((prefix) => url.startsWith(prefix.replace('//', ''))));
}

/** Whether `url` is of the one kind of store that can hold a shared queue. */
export function isPostgresUrl(url: string): boolean {
  return /^postgres(ql)?:\/\//.test(url);
}

/** Whether `url` has a known prefix, and something after it where that is needed. */
export function isStoreUrl(url: string): boolean {
  return STORE_SCHEMES.some(({ prefixes, prefixSuffices }) =>
    prefixes.some((prefix) => url.startsWith(prefix) && (prefixSuffices || url !== prefix)),
  );
}

/** A list such as `sqlite:PATH, postgres://… or mysql://…`, for help or for an error. */
export function describeSchemes(use: 'help' | 'error', schemes: readonly StoreScheme[] = STORE_SCHEMES): string {
  const forms = schemes.map(
    ({ prefixes, placeholder = '…', syntax = placeholder }) => prefixes[0] + (use === 'help' ? placeholder : syntax),
  );
  return inWords(forms, 'or');
}
