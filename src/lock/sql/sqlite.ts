import { readFileSync, readlinkSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import Sqlite from 'libsql';
import type { Certs } from '../../tls/identity.ts';
import { StoreError } from '../store.ts';
import { badUrl } from '../store-url.ts';
import { type Database, NO_ROWS, onConflict, type Parameter, type Result, type SharedClock } from './database.ts';
import { createTables, TABLE_NAMES, type TableName } from './schema.ts';
import { nameForReading, prepareStoreFile } from './sqlite-file.ts';

/**
 * In `PRAGMA user_version`. An older jann refuses a higher one, so only a change that it could not share a file with
 * may raise it. Adding a table is not such a change.
 */
const FORMAT_VERSION = 1;
/** "jann" in ASCII, in `PRAGMA application_id`. */
const APPLICATION_ID = 0x6a616e6e;
const BUSY_PAUSE_MS = 3;

export function sqlite(url: string, certs: Certs | undefined): Database {
  const written = url.replace(/^sqlite:(\/\/)?/, '');
  if (!written || written === ':memory:') throw badUrl('expected sqlite:PATH, a file that processes can share');
  // A shell expands it in some places, and nothing does in a manifest or an env file.
  if (written.startsWith('~')) throw badUrl('a `~` in it is not expanded; write the whole path');
  if (certs) throw new StoreError('an SQLite store takes no certificates', true);
  const path = resolve(written);
  let connection: Connection | undefined;
  const disconnect = (): void => {
    connection?.close();
    connection = undefined;
  };
  const retrying = async (abort: AbortSignal | undefined, work: () => Result): Promise<Result> => {
    // Retry here while another writer has the file. SQLite's busy timeout would block the event loop.
    for (;;) {
      try {
        // Reopen the file if it was deleted or replaced. Otherwise we would hold a lock in a file that nobody else
        // sees.
        if (connection && connection.inode !== inodeOf(path)) disconnect();
        return work();
      } catch (error) {
        const { code = '', message } = error as NodeJS.ErrnoException;
        if (!/^SQLITE_(BUSY|LOCKED|PROTOCOL)/.test(code)) {
          disconnect();
          const reason = /Unable to open/.test(message) ? 'the file cannot be opened for writing' : message;
          throw new StoreError(`cannot use sqlite:${path}: ${reason}`, !/^SQLITE_(FULL|IOERR)/.test(code));
        }
      }
      await delay(BUSY_PAUSE_MS * (1 + Math.random()), undefined, { signal: abort });
    }
  };
  return {
    description: `sqlite:${path}`,
    now: "CAST((julianday('now') - 2440587.5) * 86400000 AS INTEGER)",
    sharedClock: machineClock(),
    onConflict,
    comparablePath: (column) => column,
    query: (sql, parameters, abort, mayBeLost = false) =>
      retrying(abort, () => {
        if (connection?.purpose === 'read') disconnect();
        connection ??= new Connection(path, 'write');
        return connection.run(sql, parameters, mayBeLost);
      }),
    read: (select, parameters, abort) =>
      retrying(abort, () => {
        if (!connection && inodeOf(path) === undefined) return NO_ROWS;
        connection ??= new Connection(path, 'read');
        const { tables, isSnapshot } = connection;
        const result = tables.has('locks') ? connection.run(select(tables), parameters, false) : NO_ROWS;
        if (isSnapshot) disconnect();
        return result;
      }),
    close: async () => disconnect(),
  };
}

function inodeOf(path: string): number | undefined {
  return statSync(path, { throwIfNoEntry: false })?.ino;
}

class Connection {
  readonly inode: number | undefined;
  readonly purpose: 'read' | 'write';
  /** Whether it would not see later changes. */
  readonly isSnapshot: boolean;
  #tables: ReadonlySet<TableName> = new Set();
  readonly #database: Sqlite.Database;
  readonly #statements = new Map<string, Sqlite.Statement<unknown[]>>();

  constructor(path: string, purpose: Connection['purpose']) {
    if (purpose === 'write') prepareStoreFile(path);
    const name = purpose === 'write' ? path : nameForReading(path);
    this.purpose = purpose;
    this.isSnapshot = name !== path;
    this.#database = new Sqlite(name);
    this.inode = inodeOf(path);
    try {
      if (purpose === 'write' && this.tables.size < TABLE_NAMES.length) this.#create();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Those that exist. Throws if the database is another program's or a newer jann's. */
  get tables(): ReadonlySet<TableName> {
    if (this.#tables.size < TABLE_NAMES.length) this.#tables = new Set(this.#findTables());
    return this.#tables;
  }

  run(sql: string, parameters: readonly Parameter[], mayBeLost: boolean): Result {
    if (sql.startsWith('SELECT')) return { rows: this.#prepared(sql).all(parameters) as Result['rows'], changed: 0 };
    const statement = this.#prepared(sql);
    // A renewal does not wait for fsync: a process paused during that wait would keep all others from writing. BEGIN
    // IMMEDIATE takes the write lock first, because a prepared statement that fails with SQLITE_BUSY stays open and
    // blocks later commits.
    this.#database.exec(`PRAGMA synchronous = ${mayBeLost ? 'NORMAL' : 'FULL'}; BEGIN IMMEDIATE`);
    const { changes } = statement.run(parameters);
    this.#database.exec('COMMIT');
    return { rows: [], changed: changes };
  }

  #prepared(sql: string): Sqlite.Statement<unknown[]> {
    const statement = this.#statements.get(sql) ?? this.#database.prepare(sql);
    this.#statements.set(sql, statement);
    return statement;
  }

  close(): void {
    if (this.#database.inTransaction) this.#database.exec('ROLLBACK');
    this.#database.close();
  }

  #findTables(): TableName[] {
    const sql = `SELECT user_version AS version, application_id AS id, (SELECT count(*) FROM sqlite_master) AS objects
                 FROM pragma_user_version, pragma_application_id`;
    const [{ version, id, objects }] = this.#database.prepare(sql).all() as [
      { version: number; id: number; objects: number },
    ];
    if (id === 0 && objects === 0) return [];
    if (id !== APPLICATION_ID) throw new Error("it is another program's database");
    if (version > FORMAT_VERSION)
      throw new Error(`it has format ${version}, and this jann reads up to ${FORMAT_VERSION}; upgrade jann`);
    const named = this.#prepared('SELECT 1 FROM sqlite_master WHERE name = ?');
    return TABLE_NAMES.filter((table) => named.all([table]).length > 0);
  }

  #create(): void {
    this.#database.exec('PRAGMA journal_mode = WAL');
    const marks = [`PRAGMA application_id = ${APPLICATION_ID}`, `PRAGMA user_version = ${FORMAT_VERSION}`];
    this.#database.exec(['BEGIN IMMEDIATE', ...createTables(), ...marks, 'COMMIT'].join(';'));
  }
}

/** Linux's monotonic clock is the same for all processes of one boot and one time namespace. */
function machineClock(): SharedClock | undefined {
  const read = (how: () => string): string => {
    try {
      return how().trim();
    } catch {
      return '';
    }
  };
  const boot = read(() => readFileSync('/proc/sys/kernel/random/boot_id', 'utf8'));
  const id = `${boot} ${read(() => readlinkSync('/proc/self/ns/time'))}`;
  return boot ? { id, now: () => Number(process.hrtime.bigint() / 1000n) / 1000 } : undefined;
}
