import pg from 'pg';
import { clientOptions } from '../../tls/handshake.ts';
import type { Certs } from '../../tls/identity.ts';
import { createTables, type Database, onConflict } from './database.ts';
import type { Connection } from './pool.ts';
import { parseTarget, serverDatabase, type Target } from './server-database.ts';

/** The SQLSTATE classes for refused logins, unknown databases and schemas, and missing rights or columns. */
const PERMANENT = /^(28|3D|3F|42)/;

export function postgres(url: string, certs: Certs | undefined): Database {
  const target = parseTarget(url, certs, 5432);
  return serverDatabase(target, {
    now: 'CAST(EXTRACT(EPOCH FROM clock_timestamp()) * 1000 AS BIGINT)',
    onConflict,
    batches: true,
    connection: (onBroken) => connection(target, onBroken),
    definitions: async () => createTables(),
    // pg's own errors for these two cases have no code.
    isPermanent: ({ code = '', message }) =>
      PERMANENT.test(code) || /does not support SSL|password must be/.test(message),
  });
}

function connection({ host, port, socket, user, password, database, tls }: Target, onBroken: () => void): Connection {
  const ssl = tls && {
    ...clientOptions(tls.identity, host),
    rejectUnauthorized: tls.mode !== 'require',
    ...(tls.mode !== 'verify-full' && { checkServerIdentity: () => undefined }),
  };
  // pg wants the directory of the socket, and adds its name from the port.
  const [, directory = socket, socketPort = port] = /^(.*)\/\.s\.PGSQL\.(\d+)$/.exec(socket ?? '') ?? [];
  const client = new pg.Client({
    host: directory ?? host,
    port: Number(socketPort),
    user,
    password,
    database,
    ssl: ssl ?? false,
    application_name: 'jann',
    keepAlive: true,
  });
  client.on('error', onBroken);
  return {
    open: async () => void (await client.connect()),
    async query(sql, parameters) {
      let position = 0;
      const text = sql.replaceAll('?', () => `$${++position}`);
      const { rows, rowCount } = await client.query(text, [...parameters]);
      return { rows, changed: rowCount ?? 0 };
    },
    destroy() {
      // A clean disconnect keeps an error out of the server's log. Do not wait for it, since the server may be stalled.
      client.end().catch(() => {});
      setImmediate(() => client.connection.stream.destroy());
    },
  };
}
