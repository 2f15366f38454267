import {
  type Claim,
  type ClaimDetails,
  type ClaimTerms,
  type ClaimType,
  checkClaim,
  checkTerms,
  type LockStore,
  type NotOurs,
  plainClaim,
  revokedOwner,
  type Win,
} from '../store.ts';
import type { Database } from './database.ts';
import { Expiry } from './expiry.ts';
import { coveringTtl, isInSharedUse, isRenewing, runningLease, statedLease } from './holders.ts';
import { firstVersion, LockTable, nextVersion, type Row, sharedSecondsOf, type Version } from './lock-table.ts';
import { Renewals } from './renewals.ts';
import { type ClaimKind, type LatestWin, TokenTable } from './token-table.ts';

/** When more versions than this are remembered, the expired ones are dropped. */
const VERSIONS_BEFORE_PRUNING = 10_000;
/** A version that has just expired is kept this long: it is the proof that a claimant needs at its next attempt. */
const PRUNING_GRACE_MS = 60_000;

/**
 * A `LockStore` on any SQL database. Each write applies only to the version of the row that was read. One that finds
 * the row changed has lost a race, and so each method loops to read it again.
 */
export class SqlStore implements LockStore {
  readonly description: string;
  readonly #database: Database;
  readonly #renewals: Renewals | undefined;
  readonly #expiry = new Expiry();

  /** `batchRenewals` is for a server with many holders. It has no effect on a database that cannot batch. */
  constructor(database: Database, batchRenewals = false) {
    this.#renewals = batchRenewals && database.batches ? new Renewals(database) : undefined;
    this.#database = database;
    this.description = database.description;
  }

  async lock(claim: Claim, ttlSeconds: number, abort?: AbortSignal): Promise<boolean> {
    return (await this.claimOrRenew(claim, ttlSeconds, 'once', abort)) !== undefined;
  }

  /** Like `lock`. The result has a token if the claim is new. */
  async claimOrRenew(
    claim: Claim,
    ttlSeconds: number,
    kind: 'once' | 'unknown',
    abort?: AbortSignal,
  ): Promise<Win | undefined> {
    checkClaim(claim, ttlSeconds);
    if (await this.#renewInBatch(claim, ttlSeconds)) return {};
    return this.#win(claim, { ttlSeconds, leaseSeconds: ttlSeconds }, kind, abort);
  }

  async acquire(claim: Claim, terms: ClaimTerms, abort?: AbortSignal): Promise<Win | undefined> {
    checkTerms(claim, terms);
    return this.#win(claim, terms, 'renewed', abort);
  }

  async renew(claim: Claim, terms: ClaimTerms, abort?: AbortSignal): Promise<'renewed' | NotOurs> {
    checkTerms(claim, terms);
    const isFinished = terms.leaseSeconds === 0;
    if (!isFinished && (await this.#renewInBatch(claim, terms.ttlSeconds))) return 'renewed';
    const table = new LockTable(this.#database, abort);
    for (;;) {
      const [row] = await this.#read(table, { key: claim.key });
      if (!row || !belongsTo(row, claim)) return this.#whyNotOurs(row);
      const shared = sharedSecondsOf(row);
      const ttl = shared > 0 ? coveringTtl(row, terms.ttlSeconds, shared) : terms.ttlSeconds;
      if (!(await this.#write(table, row, claim, ttl, nextVersion(row)))) continue;
      if (isFinished) await new TokenTable(this.#database, abort).markFinished(claim.key, row.id);
      return 'renewed';
    }
  }

  async release(key: string, owner: string, abort?: AbortSignal): Promise<'released' | NotOurs> {
    checkClaim({ key, owner });
    const table = new LockTable(this.#database, abort);
    for (;;) {
      const [row] = await this.#read(table, { key });
      if (row?.key !== key) return 'not-found';
      if (row.owner !== owner) return this.#whyNotOurs(row);
      const wasHeld = this.#expiry.isHeld(row);
      if (wasHeld && isInSharedUse(row)) return 'released';
      if (!(await table.delete(row))) continue;
      this.#expiry.forget(row.key);
      return wasHeld ? 'released' : 'not-found';
    }
  }

  async revoke(key: string, owner: string, abort?: AbortSignal): Promise<'revoked' | NotOurs> {
    checkClaim({ key, owner });
    const table = new LockTable(this.#database, abort);
    for (;;) {
      const [row] = await this.#read(table, { key });
      if (row?.key !== key) return 'not-found';
      if (row.owner !== owner || this.#expiry.isFree(row)) return this.#whyNotOurs(row);
      const ttlSeconds = statedLease(row, await new TokenTable(this.#database, abort).winOf(row)) ?? row.ttlMs / 1000;
      const revoked = { ...row, owner: revokedOwner(owner) };
      if (await this.#write(table, row, revoked, Math.max(ttlSeconds, 1), firstVersion())) return 'revoked';
    }
  }

  async fetch(key: string, abort?: AbortSignal): Promise<Claim | undefined> {
    checkClaim({ key });
    return (await this.#heldRows({ key }, abort)).map(plainClaim)[0];
  }

  async inspect(key: string, abort?: AbortSignal): Promise<ClaimDetails | undefined> {
    checkClaim({ key });
    const [row] = await this.#heldRows({ key }, abort);
    if (!row) return undefined;
    const win = await new TokenTable(this.#database, abort).winOf(row);
    return { ...plainClaim(row), token: win?.token, renewing: isRenewing(row, win) };
  }

  async fetchAlias(key: string, abort?: AbortSignal): Promise<Claim | undefined> {
    const [row] = this.#observe(await new LockTable(this.#database, abort).select({ key }, 'read'));
    return row && row.key !== key && this.#expiry.isHeld(row) ? plainClaim(row) : undefined;
  }

  async fetchAll(type: ClaimType, abort?: AbortSignal): Promise<Claim[]> {
    return (await this.#heldRows({ type }, abort)).map(plainClaim);
  }

  /**
   * Deletes expired claims, and counts the rest. Reading every row also starts its TTL on our clock, so that an expired
   * claim can be taken over as soon as somebody asks for it.
   */
  async sweep(abort?: AbortSignal): Promise<{ held: Record<ClaimType, number>; expired: number }> {
    const table = new LockTable(this.#database, abort);
    const result = { held: { lock: 0, presence: 0 }, expired: 0 };
    const observedBefore = this.#expiry.observedKeys;
    const rows = await this.#read(table, 'all');
    for (const row of rows) {
      if (this.#expiry.isHeld(row)) result.held[row.type]++;
      else if (this.#expiry.isFree(row) && (await table.delete(row))) result.expired++;
    }
    this.#expiry.prune(rows);
    if (this.#expiry.observedKeys < observedBefore) await table.pruneStamps();
    return result;
  }

  close(): Promise<void> {
    return this.#database.close();
  }

  /** Wins the key with a new token. Unless `kind` is `renewed`, the owner's live claim is only renewed. */
  async #win(claim: Claim, terms: ClaimTerms, kind: ClaimKind, abort?: AbortSignal): Promise<Win | undefined> {
    const [table, tokens] = [new LockTable(this.#database, abort), new TokenTable(this.#database, abort)];
    /** Our own write, if it could not be given a token and has to be made again. */
    let written: Version | undefined;
    for (;;) {
      const [row] = await this.#read(table, { key: claim.key });
      const held = row && this.#expiry.isHeld(row) ? row : undefined;
      if (held && !belongsTo(held, claim)) return undefined;
      if (held && kind !== 'renewed' && !written) {
        const ttl = await renewedTtl(held, terms.ttlSeconds, kind, tokens);
        if (await this.#write(table, held, claim, ttl, nextVersion(held))) return {};
        continue;
      }
      const latest = await tokens.latest(claim.key);
      const previous = latest?.claimId === row?.id ? latest : undefined;
      if (row && !this.#mayTake(row, claim, previous)) return undefined;
      const displaces = held?.type === 'lock' && held.id !== written?.id;
      const otherLease = displaces ? runningLease(held, previous) : held ? sharedSecondsOf(held) : 0;
      const version = firstVersion(otherLease > 0 ? Math.max(otherLease, terms.leaseSeconds) : 0);
      const ttl = held && otherLease > 0 ? coveringTtl(held, terms.ttlSeconds, otherLease) : terms.ttlSeconds;
      if (!(await this.#write(table, row, claim, ttl, version))) continue;
      if (!(await tokens.exists())) return {};
      const win = { claimId: version.id, kind, leaseSeconds: terms.leaseSeconds };
      const token = await tokens.issue(claim.key, latest, win);
      if (token !== undefined) return { token };
      written = version;
    }
  }

  #mayTake(row: Row, claim: Claim, win: LatestWin | undefined): boolean {
    if (this.#expiry.isHeld(row)) return belongsTo(row, claim) && win?.kind !== 'finished';
    // Once the lease is proved over, nothing runs under the claim, and the wall clock may judge the rest of its TTL.
    const leaseIsOver = this.#expiry.unrenewedMs(row) >= (statedLease(row, win) ?? Infinity) * 1000;
    return belongsTo(row, claim) || this.#expiry.isFree(row) || leaseIsOver;
  }

  #whyNotOurs(row: Row | undefined): NotOurs {
    return row && this.#expiry.isHeld(row) ? 'not-owner' : 'not-found';
  }

  /** Puts `claim` in the place of `row`, or of no row. Resolves with false if somebody else has written first. */
  async #write(table: LockTable, row: Row | undefined, claim: Claim, ttl: number, version: Version): Promise<boolean> {
    if (!(await (row ? table.replace(row, claim, ttl, version) : table.insert(claim, ttl, version)))) return false;
    this.#expiry.observe(claim.key, version, ttl * 1000);
    await table.stamp(claim.key, version);
    return true;
  }

  async #renewInBatch(claim: Claim, ttlSeconds: number): Promise<boolean> {
    const version = await this.#renewals?.renew(claim, ttlSeconds);
    if (version) this.#expiry.observe(claim.key, version, ttlSeconds * 1000);
    return version !== undefined;
  }

  async #heldRows(filter: { key: string } | { type: ClaimType }, abort: AbortSignal | undefined): Promise<Row[]> {
    const rows = this.#observe(await new LockTable(this.#database, abort).select(filter, 'read'));
    return rows.filter((row) => this.#expiry.isHeld(row) && !('key' in filter && filter.key !== row.key));
  }

  /** Reads rows that may then be written. */
  async #read(table: LockTable, filter: Parameters<LockTable['select']>[0]): Promise<Row[]> {
    const rows = this.#observe(await table.select(filter, 'write'));
    // Cloud Foundry's locket server writes no stamps, so we add them. A claim with no stamp has no age, and `jann lock
    // list` would show it for ever after that server had gone.
    for (const row of rows) if (row.wallAge === undefined && filter !== 'all') await table.stamp(row.key, row);
    return rows;
  }

  #observe(rows: Row[]): Row[] {
    if (this.#expiry.observedKeys > VERSIONS_BEFORE_PRUNING) this.#expiry.prune(rows, PRUNING_GRACE_MS);
    for (const row of rows) this.#expiry.observe(row.key, row, row.ttlMs);
    return rows;
  }
}

const belongsTo = (row: Row, { key, owner }: Claim): boolean => row.owner === owner && row.key === key;

/** The TTL with which `lock` renews a row. It may shorten a one-off claim, and a locket client may shorten its own. */
async function renewedTtl(row: Row, asked: number, kind: ClaimKind, tokens: TokenTable): Promise<number> {
  if (asked * 1000 >= row.ttlMs) return asked;
  const win = await tokens.winOf(row);
  const mayShorten = win?.kind === 'once' || (kind === 'unknown' && statedLease(row, win) === undefined);
  return mayShorten ? asked : coveringTtl(row, asked, runningLease(row, win));
}
