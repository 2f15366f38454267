import type { Parameter, Result } from '../../lock/sql/database.ts';
import { LOCK_WAIT_LIMIT_MS, STATEMENT_LIMIT_MS } from '../../lock/sql/pool.ts';
import type { PostgresConnection } from '../../lock/sql/postgres-connection.ts';

/** A schema of our own, so that an application's BullMQ in the same database is left alone. */
export const SCHEMA = 'jann_queue';

/** The tables fill and empty faster than their statistics are updated, and the planner would then read them whole. */
const SETTINGS = {
  search_path: SCHEMA,
  enable_seqscan: 'off',
  jit: 'off',
  lock_timeout: LOCK_WAIT_LIMIT_MS,
  statement_timeout: STATEMENT_LIMIT_MS,
};

function setAll(scope: 'transaction' | 'session'): string {
  const calls = Object.entries(SETTINGS).map(
    ([name, value]) => `set_config('${name}', '${value}', ${scope === 'transaction'})`,
  );
  return `SELECT 1 WHERE ${calls.join(' || ')} IS NULL`;
}

/** For each connection that has been set up: whether it goes through a pooler. */
const pooled = new WeakMap<PostgresConnection, boolean>();
const statementNames = new Map<string, string>();

/** A pooler such as PgBouncer makes up the process id that it gives at login. */
export async function isBehindPooler({ client }: PostgresConnection): Promise<boolean> {
  const { rows } = await client.query<{ pid: number }>('SELECT pg_backend_pid() AS pid');
  return rows[0]?.pid !== Reflect.get(client, 'processID');
}

/**
 * Runs one statement as a transaction. A pooler would pass settings and prepared statements on to its other clients, so
 * behind one they are sent each time.
 */
export async function execute(
  connection: PostgresConnection,
  sql: string,
  values: readonly unknown[],
): Promise<Result> {
  if (!pooled.has(connection)) {
    const isPooled = await isBehindPooler(connection);
    if (!isPooled) await connection.client.query(setAll('session'));
    pooled.set(connection, isPooled);
  }
  if (pooled.get(connection)) return connection.query(sql, values as Parameter[], [setAll('transaction')]);
  const name = statementNames.get(sql) ?? `jann${statementNames.size}`;
  statementNames.set(sql, name);
  const { rows, rowCount } = await connection.client.query({ name, text: sql, values: [...values] });
  return { rows, changed: rowCount ?? 0 };
}
