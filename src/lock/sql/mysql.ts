import type { Certs, Warn } from '../../tls/identity.ts';
import { errorCode } from '../../util/errors.ts';
import type { Database } from './database.ts';
import type { Driver, Failure, TableShape } from './driver.ts';
import { MysqlConnection } from './mysql-connection.ts';
import { createTables, TABLE_NAMES, type TableName } from './schema.ts';
import { serverDatabase } from './server-database.ts';
import { mysqlTarget } from './settings/mysql.ts';

/** By the server's error number, since mysql2 has no names for MariaDB's own. */
const FAILURES: readonly [readonly number[], Failure][] = [
  [[1205], 'blocked'],
  // Access denied, a host that may not connect, an unknown method, and an expired password or a locked account.
  [[1045, 1698, 1130, 1251, 1820, 1862, 3118, 4151], 'login-refused'],
  [[3159], 'wrong-transport'],
  [[1044, 1142, 1143, 1227], 'no-right'],
  [[1290, 1792, 1836], 'read-only'],
  [[1267, 1270, 1366, 3854, 3988], 'character-set'],
  // No database named, an unknown one, and an unknown column.
  [[1046, 1049, 1054], 'settings'],
];

/** mysql2's own errors. The last two are for methods of login that it cannot use. */
const DRIVER_FAILURES: Readonly<Record<string, Failure>> = {
  HANDSHAKE_NO_SSL_SUPPORT: 'server-lacks-tls',
  AUTH_SWITCH_PLUGIN_ERROR: 'login-refused',
  MYSQL_CLEAR_PASSWORD_NOT_ENABLED: 'login-refused',
};

/** Collations that tell apart every two different keys, even by trailing spaces: MariaDB's, and MySQL 8's. */
const EXACT_COLLATIONS = ['utf8mb4_nopad_bin', 'utf8mb4_0900_bin'];

export function mysqlTableOptions(collation: string): string {
  return `ENGINE = InnoDB ROW_FORMAT = DYNAMIC CHARACTER SET utf8mb4 COLLATE ${collation}`;
}

export function mysql(url: string, certs: Certs | undefined, warn: Warn): Database {
  const target = mysqlTarget(url, certs);
  const driver: Driver<MysqlConnection> = {
    now: "(TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(3)) DIV 1000)",
    // A plain INSERT's duplicate is caught by the connection, because INSERT IGNORE would also let text be cut.
    onConflict: (columns) =>
      columns.length === 0
        ? ''
        : `ON DUPLICATE KEY UPDATE ${columns.map((column) => `${column} = VALUES(${column})`).join(', ')}`,
    // This has the default collation, which gives way to the binary one of jann's own tables.
    comparablePath: (column) => `CONVERT(${column} USING utf8mb4)`,
    connection: (server, tls, onBroken) => new MysqlConnection(target, server, tls, onBroken),
    // An administrator's writes would pass on a replica, and would make a second store of it.
    async role(connection) {
      const [row] = (await connection.query('SELECT @@global.read_only AS read_only', [])).rows;
      return { readOnly: !['0', 'OFF'].includes(String(row?.read_only)), standby: false };
    },
    async inspect(connection) {
      const shapes = new Map<TableName, TableShape>();
      for (const table of TABLE_NAMES) {
        const shape = await shapeOf(connection, table);
        if (shape) shapes.set(table, shape);
      }
      return shapes;
    },
    async create(connection, tables) {
      const offered = await connection.query('SHOW COLLATION WHERE Collation IN (?, ?)', EXACT_COLLATIONS);
      const collation = EXACT_COLLATIONS.find((name) => offered.rows.some((row) => row.Collation === name));
      const statements = createTables(mysqlTableOptions(collation ?? 'utf8mb4_bin'), tables);
      // CREATE TABLE cannot be rolled back, so all rights are checked first.
      for (const statement of statements) await connection.checkRights(statement);
      for (const statement of statements) await connection.query(statement, []);
    },
    classify: ({ code = '', errno = 0 }) =>
      DRIVER_FAILURES[code] ?? FAILURES.find(([numbers]) => numbers.includes(errno))?.[1],
  };
  return serverDatabase(target, driver, warn);
}

/** information_schema would not do: it hides a table that the user may not read, which would pass for an empty store. */
async function shapeOf(connection: MysqlConnection, table: TableName): Promise<TableShape | undefined> {
  try {
    const { rows } = await connection.query(`SHOW COLUMNS FROM ${table}`, []);
    const columns = rows.map((row) => String(row.Field).toLowerCase());
    const key = rows[columns.indexOf('path')]?.Key;
    const primaries = rows.filter((row) => row.Key === 'PRI').length;
    return { columns, pathIsKey: key === 'UNI' || (key === 'PRI' && primaries === 1) };
  } catch (error) {
    if (errorCode(error) === 'ER_NO_SUCH_TABLE') return undefined;
    // MySQL does not tell a user without rights on a table whether it exists. Locks work without this one.
    if (table === 'jann_lock_tokens' && errorCode(error) === 'ER_TABLEACCESS_DENIED_ERROR') return undefined;
    throw error;
  }
}
