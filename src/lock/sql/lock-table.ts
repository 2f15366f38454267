import { randomUUID } from 'node:crypto';
import type { Claim, ClaimType } from '../store.ts';
import type { Database, Parameter } from './database.ts';
import { type TableName, tableOrEmpty } from './schema.ts';

/** Names one state of a row: the id changes with each win, and the index with each renewal. */
export interface Version {
  readonly id: string;
  readonly index: number;
}

export interface Row extends Claim, Version {
  readonly ttlMs: number;
  /** How long ago this version was stamped, by the database's wall clock, which may have jumped since. */
  readonly wallAge: number | undefined;
  /** How long ago it was stamped by a monotonic clock, if the database has one. Only this can prove an expiry. */
  readonly provenAge: number | undefined;
}

/** A shared claim has the longest lease of its holders in its id, so that one write both wins the row and marks it. */
export function firstVersion(sharedSeconds = 0): Version {
  return { id: randomUUID() + (sharedSeconds > 0 ? `/shared-${sharedSeconds}` : ''), index: 1 };
}

/** The longest lease among the holders of a shared claim, or 0 if it is not shared. */
export function sharedSecondsOf({ id }: Version): number {
  return Number(/\/shared-(\d+)$/.exec(id)?.[1] ?? 0);
}

export function nextVersion({ id, index }: Version): Version {
  return { id, index: index + 1 };
}

export function versionOf({ id, index }: Version): string {
  return `${id}:${index}`;
}

const UNCHANGED = "path = ? AND COALESCE(modified_id, '') = ? AND COALESCE(modified_index, 0) = ?";

/**
 * The statements on `locks` and `jann_lock_stamps`. A write to `locks` applies only to the version that was read, and
 * says whether it did.
 */
export class LockTable {
  readonly #database: Database;
  readonly #abort: AbortSignal | undefined;

  constructor(database: Database, abort: AbortSignal | undefined) {
    this.#database = database;
    this.#abort = abort;
  }

  /** With the purpose `write`, the store is created or migrated first. A key may find another that collates as equal. */
  async select(filter: { key: string } | { type: ClaimType } | 'all', purpose: 'read' | 'write'): Promise<Row[]> {
    const { now, sharedClock, comparablePath } = this.#database;
    const [where, parameters] =
      filter === 'all'
        ? ['', []]
        : 'key' in filter
          ? ['WHERE l.path = ?', [filter.key]]
          : ['WHERE l.type = ?', [filter.type]];
    const sql = (tables?: ReadonlySet<TableName>): string =>
      `SELECT l.path, l.owner, l.value, l.type, l.modified_id, l.modified_index, l.ttl,
         s.version, ${now} - s.wall_ms AS wall_age, s.clock_id, s.clock_ms
       FROM locks l LEFT JOIN ${tables ? tableOrEmpty('jann_lock_stamps', tables) : 'jann_lock_stamps'} s
         ON s.path = ${comparablePath('l.path')} ${where}`;
    const { rows } = await (purpose === 'read'
      ? this.#database.read(sql, parameters, this.#abort)
      : this.#database.query(sql(), parameters, this.#abort));
    return rows.map((row) => {
      const version = { id: String(row.modified_id ?? ''), index: Number(row.modified_index ?? 0) };
      const stamped = row.version === versionOf(version);
      return {
        ...version,
        key: String(row.path),
        owner: String(row.owner ?? ''),
        value: String(row.value ?? ''),
        type: row.type === 'presence' ? 'presence' : 'lock',
        ttlMs: Number(row.ttl ?? 0) * 1000,
        wallAge: stamped ? Number(row.wall_age) : undefined,
        provenAge:
          stamped && sharedClock && sharedClock.id === row.clock_id
            ? sharedClock.now() - Number(row.clock_ms)
            : undefined,
      };
    });
  }

  insert({ key, owner, value, type }: Claim, ttl: number, { id, index }: Version): Promise<boolean> {
    const sql = `INSERT INTO locks (path, owner, value, type, ttl, modified_id, modified_index)
      VALUES (?, ?, ?, ?, ?, ?, ?) ${this.#database.onConflict([])}`;
    return this.#write(sql, [key, owner, value, type, ttl, id, index]);
  }

  /** The path is set too, since the row's may only collate as equal to the key. */
  replace(row: Row, { key, owner, value, type }: Claim, ttl: number, { id, index }: Version): Promise<boolean> {
    const sql = `UPDATE locks SET path = ?, owner = ?, value = ?, type = ?, ttl = ?, modified_id = ?, modified_index = ? WHERE ${UNCHANGED}`;
    const mayBeLost = id === row.id && ttl * 1000 <= row.ttlMs;
    return this.#write(sql, [key, owner, value, type, ttl, id, index, row.key, row.id, row.index], mayBeLost);
  }

  async delete(row: Row): Promise<boolean> {
    await this.#write('DELETE FROM jann_lock_stamps WHERE path = ? AND version = ?', [row.key, versionOf(row)], true);
    return this.#write(`DELETE FROM locks WHERE ${UNCHANGED}`, [row.key, row.id, row.index]);
  }

  /** Records the time at which `version` was seen, so that other readers can tell its age. */
  async stamp(key: string, version: Version): Promise<void> {
    const { now, sharedClock, onConflict } = this.#database;
    const columns = ['version', 'wall_ms', 'clock_id', 'clock_ms'];
    const sql = `INSERT INTO jann_lock_stamps (path, ${columns.join(', ')}) VALUES (?, ?, ${now}, ?, ?) ${onConflict(columns)}`;
    await this.#write(sql, [key, versionOf(version), sharedClock?.id ?? '', Math.ceil(sharedClock?.now() ?? 0)], true);
  }

  /** Drops the stamps of rows that somebody else has deleted. */
  async pruneStamps(): Promise<void> {
    const same = `${this.#database.comparablePath('l.path')} = jann_lock_stamps.path`;
    await this.#write(`DELETE FROM jann_lock_stamps WHERE NOT EXISTS (SELECT 1 FROM locks l WHERE ${same})`, [], true);
  }

  async #write(sql: string, parameters: readonly Parameter[], mayBeLost = false): Promise<boolean> {
    return (await this.#database.query(sql, parameters, this.#abort, mayBeLost)).changed > 0;
  }
}
