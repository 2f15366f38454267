import type { Certs, Warn } from '../../tls/identity.ts';
import { type Database, onConflict } from './database.ts';
import type { Driver, Failure } from './driver.ts';
import { PostgresConnection } from './postgres-connection.ts';
import { createTables, TABLE_NAMES, type TableName } from './schema.ts';
import { serverDatabase } from './server-database.ts';
import { type PostgresTarget, postgresTarget } from './settings/postgres.ts';

/** By SQLSTATE. The first that matches counts. */
const FAILURES: readonly [RegExp, Failure][] = [
  [/^(55P03|40001|40P01)$/, 'blocked'],
  // pg_hba.conf has no line for this transport, or rejects it.
  [/^28000$/, 'wrong-transport'],
  [/^28/, 'login-refused'],
  // The second is a search path without any schema that the user may use.
  [/^(42501|3F000)$/, 'no-right'],
  [/^25006$/, 'read-only'],
  [/^22P05$/, 'character-set'],
  [/^(22023$|3D|42|ERR_SSL_.*PROTOCOL|CERT_REVOKED$|UNABLE_TO_GET_CRL$|CRL_)/, 'settings'],
];

/** PgBouncer gives one SQLSTATE to all of its errors, also to those that pass. Only these phrases tell them apart. */
const POOLER_STATE = '08P01';
const POOLER_FAILURES: readonly [RegExp, Failure][] = [
  [/SSL required|login rejected|pg_hba\.conf/, 'wrong-transport'],
  [/authentication failed|no such user|^not allowed|password/, 'login-refused'],
  [/no such database|does not exist|unsupported startup parameter/, 'settings'],
];

/** A name is looked up as the statements will look it up, on the search path. That takes no lock on the table. */
const SHAPES = `
  SELECT name, a.attname, EXISTS (
      SELECT 1 FROM pg_index i WHERE i.indrelid = a.attrelid AND i.indisunique AND i.indisvalid
        AND i.indpred IS NULL AND i.indnatts = 1 AND i.indkey[0] = a.attnum
    ) AS is_key
  FROM unnest(string_to_array(?, ',')) AS name
  JOIN pg_attribute a ON a.attrelid = to_regclass(name) AND NOT a.attisdropped`;

/** New tables go into the schema of `locks`. Users with different search paths would otherwise each make their own. */
const BESIDE_LOCKS = `SELECT 1 WHERE set_config('search_path', COALESCE(
  (SELECT relnamespace::regnamespace::text FROM pg_class WHERE oid = to_regclass('locks')),
  current_setting('search_path')), true) IS NULL`;

const ROLE = "SELECT pg_is_in_recovery() AS standby, current_setting('transaction_read_only') = 'on' AS read_only";

export function postgres(url: string, certs: Certs | undefined, warn: Warn): Database {
  const target = postgresTarget(url, certs);
  return serverDatabase(target, postgresDriver(target), warn);
}

export function postgresDriver(target: PostgresTarget): Driver<PostgresConnection> {
  return {
    now: 'CAST(EXTRACT(EPOCH FROM clock_timestamp()) * 1000 AS BIGINT)',
    onConflict,
    batches: true,
    comparablePath: (column) => `${column} COLLATE "default"`,
    connection: (server, tls, onBroken) => new PostgresConnection(target, server, tls, onBroken),
    async role(connection) {
      const [row] = (await connection.query(ROLE, [])).rows;
      return { standby: row?.standby === true, readOnly: row?.read_only === true };
    },
    async inspect(connection) {
      const { rows } = await connection.query(SHAPES, [TABLE_NAMES.join()]);
      const shapeOf = (table: TableName) => ({
        columns: rows.filter(({ name }) => name === table).map(({ attname }) => String(attname)),
        pathIsKey: rows.some(({ name, attname, is_key }) => name === table && attname === 'path' && is_key),
      });
      const existing = TABLE_NAMES.filter((table) => rows.some(({ name }) => name === table));
      return new Map(existing.map((table) => [table, shapeOf(table)]));
    },
    async create(connection, tables) {
      await connection.query('SELECT 1', [], [BESIDE_LOCKS, ...createTables('', tables)]);
    },
    classify({ code = '', message }) {
      // pg's own error for this has no code.
      if (message === 'The server does not support SSL connections') return 'server-lacks-tls';
      const [failures, text] = code === POOLER_STATE ? [POOLER_FAILURES, message] : [FAILURES, code];
      return failures.find(([pattern]) => pattern.test(text))?.[1];
    },
  };
}
