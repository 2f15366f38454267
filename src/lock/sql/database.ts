export type Parameter = string | number;

export interface Result {
  readonly rows: readonly Readonly<Record<string, unknown>>[];
  /** How many rows a write matched. */
  readonly changed: number;
}

/** A clock that never jumps, and that every user of one database can read. */
export interface SharedClock {
  /** Readings can be compared only if they have the same id. */
  readonly id: string;
  now(): number;
}

/** What `LockTable` needs of one kind of database. It makes its tables when it first connects. */
export interface Database {
  readonly description: string;
  /** An expression for the database's wall clock, in milliseconds. */
  readonly now: string;
  /** Whether it supports the batch statement in renewals.ts, which only PostgreSQL does. */
  readonly batches?: boolean | undefined;
  readonly sharedClock?: SharedClock | undefined;
  /** The clause for an INSERT whose `path` already exists: overwrite `columns`, or do nothing if there are none. */
  onConflict(columns: readonly string[]): string;
  /**
   * Runs one statement, with `?` for each parameter.
   * Rejects with a `StoreError`. A `renewal` may be lost to a power cut without harm.
   */
  query(sql: string, parameters: readonly Parameter[], abort?: AbortSignal, renewal?: boolean): Promise<Result>;
  close(): Promise<void>;
}

/**
 * The statements that create `locks`, which is the same as locket's table; `jann_lock_stamps`, which records when each
 * row was last written; and `jann_lock_tokens`, which has each key's latest win. `options` is appended to each. Running
 * them on a store of 0.1.0, which lacks the last table, migrates it.
 */
export function createTables(options = ''): string[] {
  return [
    `CREATE TABLE IF NOT EXISTS locks (
      path VARCHAR(255) PRIMARY KEY,
      owner VARCHAR(255),
      value VARCHAR(4096),
      type VARCHAR(255) DEFAULT '',
      modified_index BIGINT DEFAULT 0,
      modified_id VARCHAR(255) DEFAULT '',
      ttl BIGINT DEFAULT 0
    ) ${options}`,
    `CREATE TABLE IF NOT EXISTS jann_lock_stamps (
      path VARCHAR(255) PRIMARY KEY,
      version VARCHAR(300) NOT NULL,
      wall_ms BIGINT NOT NULL,
      clock_id VARCHAR(255) NOT NULL,
      clock_ms BIGINT NOT NULL
    ) ${options}`,
    `CREATE TABLE IF NOT EXISTS jann_lock_tokens (
      path VARCHAR(255) PRIMARY KEY,
      token BIGINT NOT NULL,
      claim_id VARCHAR(255) NOT NULL,
      kind VARCHAR(16) NOT NULL,
      lease BIGINT NOT NULL
    ) ${options}`,
  ];
}

/** Succeeds if all tables exist. It is tried first, because the user may not have the right to create tables. */
export const TABLES_EXIST = 'SELECT 1 FROM locks, jann_lock_stamps, jann_lock_tokens WHERE 1 = 0';

export function onConflict(columns: readonly string[]): string {
  if (columns.length === 0) return 'ON CONFLICT DO NOTHING';
  return `ON CONFLICT (path) DO UPDATE SET ${columns.map((column) => `${column} = excluded.${column}`).join(', ')}`;
}
