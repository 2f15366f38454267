import { randomUUID } from 'node:crypto';
import { type Claim, type ClaimType, checkClaim, type LockStore } from '../store.ts';
import type { Database } from './database.ts';
import { LockTable, type Row, type Version, versionOf } from './lock-table.ts';
import { Renewals } from './renewals.ts';

/** When more versions than this are remembered, the expired ones are dropped. */
const VERSIONS_BEFORE_PRUNING = 10_000;

/**
 * A `LockStore` on any SQL database. A claim is taken over only when a monotonic clock proves that it has gone
 * unrenewed for its TTL. For SQLite, that is the machine's clock. For a server, we must ourselves have seen the row
 * unchanged for that long. The database's wall clock may jump, so it is used only to hide expired claims from readers,
 * which then need not wait for a TTL.
 */
export class SqlStore implements LockStore {
  readonly description: string;
  readonly #database: Database;
  readonly #renewals: Renewals | undefined;
  /** By key: the version last seen, and when it expires if it stays so. */
  readonly #observedVersions = new Map<string, { readonly version: string; readonly expiresAt: number }>();

  /** `batchRenewals` is for a server with many holders. It has no effect on a database that cannot batch. */
  constructor(database: Database, batchRenewals = false) {
    this.#renewals = batchRenewals && database.batches ? new Renewals(database) : undefined;
    this.#database = database;
    this.description = database.description;
  }

  async lock(claim: Claim, ttlSeconds: number, abort?: AbortSignal): Promise<boolean> {
    checkClaim(claim, ttlSeconds);
    const renewed = await this.#renewals?.renew(claim, ttlSeconds);
    if (renewed) this.#observe(claim.key, renewed, ttlSeconds * 1000);
    if (renewed) return true;
    const table = new LockTable(this.#database, abort);
    // A write that finds the row changed has lost a race, so the row is read again.
    for (;;) {
      const [row] = await this.#read(table, { key: claim.key });
      const ours = row?.owner === claim.owner && row.key === claim.key;
      if (row && !ours && !this.#isFree(row)) return false;
      const version: Version = row && ours ? { id: row.id, index: row.index + 1 } : { id: randomUUID(), index: 1 };
      if (!(await (row ? table.replace(row, claim, ttlSeconds, version) : table.insert(claim, ttlSeconds, version))))
        continue;
      this.#observe(row?.key ?? claim.key, version, ttlSeconds * 1000);
      await table.stamp(row?.key ?? claim.key, version);
      return true;
    }
  }

  async release(key: string, owner: string, abort?: AbortSignal): Promise<'released' | 'not-found' | 'not-owner'> {
    checkClaim({ key, owner });
    const table = new LockTable(this.#database, abort);
    for (;;) {
      const [row] = await this.#read(table, { key });
      if (row?.owner !== owner) return row && this.#isHeld(row) ? 'not-owner' : 'not-found';
      const wasHeld = this.#isHeld(row);
      if (!(await table.delete(row))) continue;
      this.#observedVersions.delete(row.key);
      return wasHeld ? 'released' : 'not-found';
    }
  }

  async fetch(key: string, abort?: AbortSignal): Promise<Claim | undefined> {
    checkClaim({ key });
    return (await this.#heldClaims({ key }, abort))[0];
  }

  fetchAll(type: ClaimType, abort?: AbortSignal): Promise<Claim[]> {
    return this.#heldClaims({ type }, abort);
  }

  /**
   * Deletes expired claims, and counts the rest. Reading every row also starts its TTL on our clock, so that an expired
   * claim can be taken over as soon as somebody asks for it.
   */
  async sweep(abort?: AbortSignal): Promise<{ held: Record<ClaimType, number>; expired: number }> {
    const table = new LockTable(this.#database, abort);
    const result = { held: { lock: 0, presence: 0 }, expired: 0 };
    const observedBefore = this.#observedVersions.size;
    const rows = await this.#read(table, 'all');
    for (const row of rows) {
      if (this.#isHeld(row)) result.held[row.type]++;
      else if (this.#isFree(row) && (await table.delete(row))) result.expired++;
    }
    this.#pruneObservedVersions(new Set(rows.map(({ key }) => key)));
    if (this.#observedVersions.size < observedBefore) await table.pruneStamps();
    return result;
  }

  close(): Promise<void> {
    return this.#database.close();
  }

  async #heldClaims(filter: { key: string } | { type: ClaimType }, abort: AbortSignal | undefined): Promise<Claim[]> {
    const rows = await this.#read(new LockTable(this.#database, abort), filter);
    return rows.filter((row) => this.#isHeld(row)).map(({ key, owner, value, type }) => ({ key, owner, value, type }));
  }

  async #read(table: LockTable, filter: Parameters<LockTable['select']>[0]): Promise<Row[]> {
    const rows = await table.select(filter);
    if (this.#observedVersions.size > VERSIONS_BEFORE_PRUNING && filter !== 'all')
      this.#pruneObservedVersions(new Set(rows.map(({ key }) => key)));
    const unseen = rows.filter((row) => this.#observe(row.key, row, row.ttlMs));
    // Cloud Foundry's locket server writes no stamps, so we add them. A claim with no stamp has no age, and `jann lock
    // list` would show it for ever after that server had gone.
    for (const row of unseen) if (row.wallAge === undefined && filter !== 'all') await table.stamp(row.key, row);
    return rows;
  }

  /** Remembers when this version of the row was first seen. Returns whether that is now. */
  #observe(key: string, version: Version, ttlMs: number): boolean {
    if (this.#observedVersions.get(key)?.version === versionOf(version)) return false;
    this.#observedVersions.set(key, { version: versionOf(version), expiresAt: performance.now() + ttlMs });
    return true;
  }

  #pruneObservedVersions(present: ReadonlySet<string>): void {
    const now = performance.now();
    for (const [key, { expiresAt }] of this.#observedVersions)
      if (expiresAt < now && !present.has(key)) this.#observedVersions.delete(key);
  }

  #isFree(row: Row): boolean {
    const observed = this.#observedVersions.get(row.key);
    const observedForTtl = observed?.version === versionOf(row) && performance.now() >= observed.expiresAt;
    return row.owner === '' || observedForTtl || (row.provenAge ?? 0) >= row.ttlMs;
  }

  #isHeld(row: Row): boolean {
    return !this.#isFree(row) && (row.provenAge ?? row.wallAge ?? 0) < row.ttlMs;
  }
}
