import type { TableName } from './schema.ts';

export type Parameter = string | number;

export interface Result {
  readonly rows: readonly Readonly<Record<string, unknown>>[];
  /** How many rows a write matched. */
  readonly changed: number;
}

export const NO_ROWS: Result = { rows: [], changed: 0 };

/** A clock that never jumps, and that every user of one database can read. */
export interface SharedClock {
  /** Readings can be compared only if they have the same id. */
  readonly id: string;
  now(): number;
}

/** What `SqlStore` needs of one kind of database. */
export interface Database {
  readonly description: string;
  /** An expression for the database's wall clock, in milliseconds. */
  readonly now: string;
  /** Whether it supports the batch statement in renewals.ts, which only PostgreSQL does. */
  readonly batches?: boolean | undefined;
  readonly sharedClock?: SharedClock | undefined;
  /** The clause for an INSERT whose `path` already exists: overwrite `columns`, or do nothing if there are none. */
  onConflict(columns: readonly string[]): string;
  /** `column` of `locks`, which may have any collation, in a form that can be compared with our own tables' paths. */
  comparablePath(column: string): string;
  /**
   * Runs one statement, with `?` for each parameter, having first made the tables if need be.
   * Rejects with a `StoreError`. `mayBeLost` marks a write, such as a renewal, that need not outlast a power cut.
   */
  query(sql: string, parameters: readonly Parameter[], abort?: AbortSignal, mayBeLost?: boolean): Promise<Result>;
  /**
   * Runs the SELECT that `select` gives for the tables that exist, and creates or changes nothing. With no `locks`
   * table there are no rows.
   */
  read(
    select: (tables: ReadonlySet<TableName>) => string,
    parameters: readonly Parameter[],
    abort?: AbortSignal,
  ): Promise<Result>;
  /** False if `jann_lock_tokens` is missing and cannot be made. Absent where it always can. */
  keepsTokens?(abort?: AbortSignal): Promise<boolean>;
  close(): Promise<void>;
}

export function onConflict(columns: readonly string[]): string {
  if (columns.length === 0) return 'ON CONFLICT DO NOTHING';
  return `ON CONFLICT (path) DO UPDATE SET ${columns.map((column) => `${column} = excluded.${column}`).join(', ')}`;
}
