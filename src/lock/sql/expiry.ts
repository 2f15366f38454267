import { type Row, type Version, versionOf } from './lock-table.ts';

/**
 * Judges whether rows have expired. A claim is taken over only when a monotonic clock proves that it has gone unrenewed
 * for long enough. For SQLite, that is the machine's clock. For a server, we must ourselves have seen the row unchanged
 * for that long. The database's wall clock may jump, so it proves nothing. It hides expired claims from readers, which
 * then need not wait for a TTL.
 */
export class Expiry {
  /** By key: the version last seen, and when it was first seen. */
  readonly #observed = new Map<string, { readonly version: string; readonly since: number; readonly ttlMs: number }>();

  get observedKeys(): number {
    return this.#observed.size;
  }

  /** Remembers when this version of the row was first seen. */
  observe(key: string, version: Version, ttlMs: number): void {
    if (this.#observed.get(key)?.version === versionOf(version)) return;
    this.#observed.set(key, { version: versionOf(version), since: performance.now(), ttlMs });
  }

  forget(key: string): void {
    this.#observed.delete(key);
  }

  /** Forgets the keys that are not among `rows`, and that expired more than `graceMs` ago. */
  prune(rows: readonly Row[], graceMs = 0): void {
    const present = new Set(rows.map(({ key }) => key));
    const now = performance.now();
    for (const [key, { since, ttlMs }] of this.#observed)
      if (since + ttlMs + graceMs < now && !present.has(key)) this.#observed.delete(key);
  }

  /** For how long the row is proved to have gone unrenewed. */
  unrenewedMs(row: Row): number {
    const observed = this.#observed.get(row.key);
    const watched = observed?.version === versionOf(row) ? performance.now() - observed.since : 0;
    return Math.max(watched, row.provenAge ?? 0);
  }

  isFree(row: Row): boolean {
    return row.owner === '' || this.unrenewedMs(row) >= row.ttlMs;
  }

  /** A row may be neither held nor free: it has expired by the wall clock, and that is not yet proved. */
  isHeld(row: Row): boolean {
    return !this.isFree(row) && (row.provenAge ?? row.wallAge ?? 0) < row.ttlMs;
  }
}
