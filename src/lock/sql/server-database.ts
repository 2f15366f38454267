import { explainHandshake } from '../../tls/handshake.ts';
import { type Certs, certFiles, type Identity, loadIdentity } from '../../tls/identity.ts';
import { type Endpoint, formatEndpoint, withoutBrackets } from '../../util/address.ts';
import { StoreError } from '../store.ts';
import { badUrl, networkReason } from '../store-url.ts';
import { type Database, TABLES_EXIST } from './database.ts';
import { type Connection, Pool } from './pool.ts';

const SSL_MODES = ['disable', 'require', 'verify-ca', 'verify-full'] as const;
const PARAMETERS = ['sslmode', 'sslrootcert', 'sslcert', 'sslkey', 'socket'];

/** How to reach PostgreSQL or MySQL. */
export interface Target extends Endpoint {
  /** The path of a Unix socket, to use in place of the host. */
  readonly socket: string | undefined;
  readonly user: string | undefined;
  readonly password: string | undefined;
  readonly database: string | undefined;
  readonly tls:
    | { readonly mode: Exclude<(typeof SSL_MODES)[number], 'disable'>; readonly identity: Identity }
    | undefined;
  readonly description: string;
}

export function parseTarget(text: string, certs: Certs | undefined, defaultPort: number): Target {
  const hint = 'percent-encode any of @ : / ? # % in the password';
  if (!URL.canParse(text)) throw badUrl(`expected SCHEME://USER:PASSWORD@HOST:PORT/DATABASE; ${hint}`);
  const url = new URL(text);
  // With such a character unencoded, the rest of the password would be taken for the database's name, and shown.
  if (url.hash || `${url.pathname}${url.search}`.includes('@')) throw badUrl(hint);
  const decode = (part: string): string | undefined => {
    try {
      return decodeURIComponent(part) || undefined;
    } catch {
      throw badUrl(hint);
    }
  };
  const unknown = [...url.searchParams.keys()].find((name) => !PARAMETERS.includes(name));
  if (unknown !== undefined) throw badUrl(`"${unknown}" is not one of its parameters: ${PARAMETERS.join(', ')}`);

  const endpoint = { host: withoutBrackets(url.hostname) || 'localhost', port: Number(url.port || defaultPort) };
  const socket = url.searchParams.get('socket') ?? undefined;
  return {
    ...endpoint,
    socket,
    user: decode(url.username),
    password: decode(url.password),
    database: decode(url.pathname.slice(1)),
    tls: parseTls(url.searchParams, certs),
    description: `${url.protocol}//${socket ?? formatEndpoint(endpoint)}${url.pathname}`,
  };
}

function parseTls(parameters: URLSearchParams, certs: Certs | undefined): Target['tls'] {
  const given = certs === undefined ? {} : certFiles(certs, 'client', 'optional');
  const files = {
    ca: parameters.get('sslrootcert') ?? given.ca,
    cert: parameters.get('sslcert') ?? given.cert,
    key: parameters.get('sslkey') ?? given.key,
    serverName: given.serverName,
  };
  const hasFiles = Object.values(files).some(Boolean);
  const asked = parameters.get('sslmode') ?? (hasFiles ? 'verify-full' : 'disable');
  const mode = SSL_MODES.find((known) => known === asked);
  if (!mode) throw badUrl(`sslmode must be one of ${SSL_MODES.join(', ')}`);
  if (mode === 'disable' && hasFiles) throw badUrl('sslmode=disable does not go with certificates');
  if (mode === 'disable') return undefined;
  return { mode: mode === 'require' && files.ca ? 'verify-ca' : mode, identity: loadIdentity(files, 'client') };
}

/** What differs between the database servers. */
export interface Driver extends Pick<Database, 'now' | 'onConflict' | 'batches'> {
  connection(onBroken: () => void): Connection;
  /** The statements that make the tables. */
  definitions(connection: Connection): Promise<string[]>;
  /** Whether an error comes from the settings, such as a wrong password, rather than from the moment. */
  isPermanent(error: NodeJS.ErrnoException): boolean;
}

export function serverDatabase(target: Target, driver: Driver): Database {
  const pool = new Pool((onBroken) => {
    const connection = driver.connection(onBroken);
    return { ...connection, open: () => connection.open().then(() => ensureTables(connection, driver)) };
  });
  return {
    description: target.description,
    now: driver.now,
    batches: driver.batches,
    onConflict: driver.onConflict,
    query: (sql, parameters, abort) =>
      pool.query(sql, parameters, abort).catch((error: NodeJS.ErrnoException) => {
        const tls = target.tls && explainHandshake(error, target.tls.identity);
        const permanent = tls !== undefined || driver.isPermanent(error);
        throw new StoreError(
          `cannot ${permanent ? 'use' : 'reach'} ${target.description}: ${tls ?? networkReason(error)}`,
          permanent,
        );
      }),
    close: async () => pool.close(),
  };
}

async function ensureTables(connection: Connection, driver: Driver): Promise<void> {
  const exist = (): Promise<boolean> =>
    connection.query(TABLES_EXIST, []).then(
      () => true,
      () => false,
    );
  if (await exist()) return;
  for (const definition of await driver.definitions(connection)) {
    // Of two that create a table at once one may fail, and will find it there the second time.
    await connection.query(definition, []).catch(() => connection.query(definition, []));
  }
}
