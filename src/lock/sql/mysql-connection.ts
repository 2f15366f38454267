import { connect, type Socket } from 'node:net';
import mysql2, { type ResultSetHeader, type RowDataPacket } from 'mysql2';
import type { Connection as PromiseConnection } from 'mysql2/promise';
import { errorCode } from '../../util/errors.ts';
import { NO_ROWS, type Parameter, type Result } from './database.ts';
import { Unusable } from './driver.ts';
import { type Connection, LOCK_WAIT_LIMIT_MS, STATEMENT_LIMIT_MS } from './pool.ts';
import type { Server, Target } from './settings/target.ts';

/**
 * Without strict mode, text that does not fit would be cut or altered in silence. The limit on a statement has one
 * name in MariaDB and another in MySQL, and each server skips the comment that is meant for the other.
 */
const SETTINGS = `SET SESSION sql_mode = 'STRICT_ALL_TABLES', autocommit = 1,
  lock_wait_timeout = ${LOCK_WAIT_LIMIT_MS / 1000}, innodb_lock_wait_timeout = ${LOCK_WAIT_LIMIT_MS / 1000}
  /*M!100102 , max_statement_time = ${STATEMENT_LIMIT_MS / 1000} */
  /*!50708 , max_execution_time = ${STATEMENT_LIMIT_MS} */`;

const NEEDS_SECURE_LOGIN =
  'the server asks for the password itself, as at a first login or for a wrong one, and it is not sent in plain text; ' +
  'use TLS or the Unix socket';

export class MysqlConnection implements Connection {
  readonly #stream: Socket;
  readonly #client: mysql2.Connection;
  readonly #session: PromiseConnection;

  constructor(target: Target, { host, port, socket }: Server, useTls: boolean, onBroken: () => void) {
    const { user, password, database } = target;
    const tls = useTls ? target.tls : undefined;
    const stream = connect(socket ? { path: socket } : { host, port, noDelay: true, keepAlive: true });
    const serverName = tls?.identity.files.serverName ?? host;
    // For an IP address, mysql2 gives TLS no server name. Node then checks the certificate against the socket's `_host`.
    stream.once('connect', () => Object.assign(stream, { _host: serverName }));
    const ssl = tls && {
      ...tls.identity.pem,
      rejectUnauthorized: tls.verify !== 'nothing',
      verifyIdentity: tls.verify === 'name',
    };
    this.#stream = stream;
    this.#client = mysql2.createConnection({
      stream,
      // It is not opened again. It tells mysql2 that a password may be sent without TLS.
      socketPath: socket,
      host: serverName,
      port,
      user,
      password,
      database,
      ssl,
      charset: 'utf8mb4',
    });
    this.#client.on('error', onBroken);
    this.#session = this.#client.promise();
  }

  async open(): Promise<void> {
    await this.#session.connect().catch((error: unknown) => {
      throw errorCode(error) === 'PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED' ? new Unusable(NEEDS_SECURE_LOGIN) : error;
    });
    await this.#session.query(SETTINGS);
  }

  async query(sql: string, parameters: readonly Parameter[]): Promise<Result> {
    try {
      const [result] = await this.#session.execute<RowDataPacket[] | ResultSetHeader>(sql, [...parameters]);
      return Array.isArray(result)
        ? { rows: result.map(asText), changed: 0 }
        : { rows: [], changed: result.affectedRows };
    } catch (error) {
      const lostRace = /^ER_(DUP_ENTRY|LOCK_DEADLOCK)$/.test(errorCode(error) ?? '');
      if (lostRace && !sql.startsWith('SELECT')) return NO_ROWS;
      throw error;
    }
  }

  /** Throws if the user may not run `sql`. It is only prepared. */
  async checkRights(sql: string): Promise<void> {
    await this.#session.prepare(sql);
  }

  destroy(): void {
    this.#client.end(() => {});
    setImmediate(() => this.#stream.destroy());
  }
}

/** A table in the `binary` character set gives its text as bytes. */
function asText(row: RowDataPacket): RowDataPacket {
  for (const [column, value] of Object.entries(row)) if (Buffer.isBuffer(value)) row[column] = value.toString();
  return row;
}
