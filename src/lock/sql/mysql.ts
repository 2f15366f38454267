import { connect } from 'node:net';
import mysql2, { type ResultSetHeader, type RowDataPacket } from 'mysql2';
import type { Certs } from '../../tls/identity.ts';
import { errorCode } from '../../util/errors.ts';
import { createTables, type Database, type Result } from './database.ts';
import type { Connection } from './pool.ts';
import { parseTarget, serverDatabase, type Target } from './server-database.ts';

const PERMANENT =
  /^(ER_(\w*ACCESS_DENIED\w*|BAD_DB_ERROR|NO_DB_ERROR|BAD_FIELD_ERROR|TRUNCATED_WRONG_VALUE_FOR_FIELD|SECURE_TRANSPORT_REQUIRED|CANT_AGGREGATE_2COLLATIONS)|HANDSHAKE_NO_SSL_SUPPORT)$/;
/** Collations that tell apart every two different keys, even by trailing spaces: MariaDB's, and MySQL 8's. */
const EXACT_COLLATIONS = "SHOW COLLATION WHERE Collation IN ('utf8mb4_nopad_bin', 'utf8mb4_0900_bin')";

export function mysql(url: string, certs: Certs | undefined): Database {
  const target = parseTarget(url, certs, 3306);
  return serverDatabase(target, {
    now: "(TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(3)) DIV 1000)",
    // A plain INSERT's duplicate is caught below, because INSERT IGNORE would also let text be cut.
    onConflict: (columns) =>
      columns.length === 0
        ? ''
        : `ON DUPLICATE KEY UPDATE ${columns.map((column) => `${column} = VALUES(${column})`).join(', ')}`,
    connection: (onBroken) => connection(target, onBroken),
    async definitions(session) {
      const offered = (await session.query(EXACT_COLLATIONS, [])).rows.map((row) => row.Collation);
      const collation =
        ['utf8mb4_nopad_bin', 'utf8mb4_0900_bin'].find((name) => offered.includes(name)) ?? 'utf8mb4_bin';
      return createTables(`ENGINE = InnoDB ROW_FORMAT = DYNAMIC CHARACTER SET utf8mb4 COLLATE ${collation}`);
    },
    isPermanent: ({ code = '' }) => PERMANENT.test(code),
  });
}

function connection({ host, port, socket, user, password, database, tls }: Target, onBroken: () => void): Connection {
  const stream = connect(socket ? { path: socket } : { host, port, noDelay: true, keepAlive: true });
  const serverName = tls?.identity.files.serverName ?? host;
  // For an IP address, mysql2 gives TLS no server name. Node then checks the certificate against the socket's `_host`.
  stream.once('connect', () => Object.assign(stream, { _host: serverName }));
  const ssl = tls && {
    ...tls.identity.pem,
    rejectUnauthorized: tls.mode !== 'require',
    verifyIdentity: tls.mode === 'verify-full',
  };
  const client = mysql2.createConnection({
    stream,
    host: serverName,
    port,
    user,
    password,
    database,
    ssl,
    charset: 'utf8mb4',
  });
  client.on('error', onBroken);
  const session = client.promise();
  return {
    async open() {
      await session.connect();
      // Without strict mode, text that does not fit would be cut or altered in silence.
      await session.query("SET SESSION sql_mode = 'STRICT_ALL_TABLES', autocommit = 1");
    },
    async query(sql, parameters): Promise<Result> {
      try {
        const [result] = await session.execute<RowDataPacket[] | ResultSetHeader>(sql, [...parameters]);
        return Array.isArray(result) ? { rows: result, changed: 0 } : { rows: [], changed: result.affectedRows };
      } catch (error) {
        const lostRace = /^ER_(DUP_ENTRY|LOCK_DEADLOCK)$/.test(errorCode(error) ?? '');
        if (lostRace && !sql.startsWith('SELECT')) return { rows: [], changed: 0 };
        throw error;
      }
    },
    destroy() {
      client.end(() => {});
      setImmediate(() => stream.destroy());
    },
  };
}
