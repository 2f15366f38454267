import { type Deferred, deferred } from '../../util/deferred.ts';
import type { Claim } from '../store.ts';
import type { Database } from './database.ts';
import type { Version } from './lock-table.ts';

/**
 * Renews the rows that have these owners and stamps them, in one commit. It leaves out rows that others have locked,
 * and rows whose TTL would shrink, since that may cut a holder's lease short.
 */
const renewAll = (now: string): string => `
  WITH asked AS (
    SELECT l.path, a.value, a.type, a.ttl
    FROM json_to_recordset(?) AS a (key text, owner text, value text, type text, ttl bigint)
    JOIN locks l ON l.path = a.key AND l.owner = a.owner AND l.modified_id <> '' AND l.ttl <= a.ttl
    FOR UPDATE OF l SKIP LOCKED
  ), renewed AS (
    UPDATE locks l SET value = asked.value, type = asked.type, ttl = asked.ttl, modified_index = l.modified_index + 1
    FROM asked WHERE l.path = asked.path RETURNING l.path, l.modified_id, l.modified_index
  ), stamped AS (
    INSERT INTO jann_lock_stamps (path, version, wall_ms, clock_id, clock_ms)
    SELECT path, modified_id || ':' || modified_index, ${now}, '', 0 FROM renewed
    ON CONFLICT (path) DO UPDATE SET version = excluded.version, wall_ms = excluded.wall_ms
  )
  SELECT * FROM renewed`;

const LARGEST_BATCH = 250;
/** A stalled batch holds up all that follow, so it is soon given up, and its claims are made one by one. */
const BATCH_TIMEOUT_MS = 1000;

/** Batches renewals on PostgreSQL. Those that arrive while one batch is being committed form the next batch. */
export class Renewals {
  readonly #database: Database;
  readonly #waiting = new Map<
    string,
    { readonly row: Claim & { ttl: number }; readonly result: Deferred<Version | undefined> }
  >();
  #busy = false;

  constructor(database: Database) {
    this.#database = database;
  }

  /** Resolves with the new version, or with nothing if the claim must be made the ordinary way. */
  async renew(claim: Claim, ttl: number): Promise<Version | undefined> {
    if (this.#waiting.has(claim.key)) return undefined;
    const result = deferred<Version | undefined>();
    this.#waiting.set(claim.key, { row: { ...claim, ttl }, result });
    if (!this.#busy) void this.#commitAll();
    return result.promise;
  }

  async #commitAll(): Promise<void> {
    this.#busy = true;
    while (this.#waiting.size > 0) {
      await new Promise(setImmediate);
      const batch = [...this.#waiting.values()].slice(0, LARGEST_BATCH);
      for (const { row } of batch) this.#waiting.delete(row.key);
      const versions = await this.#commit(batch.map(({ row }) => row)).catch(() => undefined);
      for (const { row, result } of batch) result.resolve(versions?.get(row.key));
    }
    this.#busy = false;
  }

  async #commit(claims: readonly object[]): Promise<Map<unknown, Version>> {
    const { query, now } = this.#database;
    const { rows } = await query(renewAll(now), [JSON.stringify(claims)], AbortSignal.timeout(BATCH_TIMEOUT_MS));
    return new Map(rows.map((row) => [row.path, { id: String(row.modified_id), index: Number(row.modified_index) }]));
  }
}
