import type { Database } from './database.ts';
import { type TableName, tableOrEmpty } from './schema.ts';

/**
 * How a claim is kept: `renewed` by a running holder, made `once`, held on after its job has `finished`, or `unknown`,
 * for a locket client that does not say.
 */
export type ClaimKind = 'renewed' | 'once' | 'finished' | 'unknown';

/** The latest win of a key that was given a token. */
export interface LatestWin {
  readonly token: number;
  /** The `modified_id` that it gave its row in `locks`. A row with another id was won by a program without tokens. */
  readonly claimId: string;
  readonly kind: ClaimKind;
  readonly leaseSeconds: number;
}

/** The statements on `jann_lock_tokens`. A key's row outlives its claims, so that its tokens go on rising. */
export class TokenTable {
  readonly #database: Database;
  readonly #abort: AbortSignal | undefined;

  constructor(database: Database, abort: AbortSignal | undefined) {
    this.#database = database;
    this.#abort = abort;
  }

  async latest(key: string): Promise<LatestWin | undefined> {
    const sql = (tables: ReadonlySet<TableName>): string =>
      `SELECT token, claim_id, kind, lease FROM ${tableOrEmpty('jann_lock_tokens', tables)} t WHERE path = ?`;
    const [row] = (await this.#database.read(sql, [key], this.#abort)).rows;
    if (!row) return undefined;
    const { token, claim_id, kind, lease } = row;
    return { token: Number(token), claimId: String(claim_id), kind: kind as ClaimKind, leaseSeconds: Number(lease) };
  }

  async exists(): Promise<boolean> {
    return (await this.#database.keepsTokens?.(this.#abort)) ?? true;
  }

  /** The win that made this row of `locks`, if it was given a token. */
  async winOf({ key, id }: { key: string; id: string }): Promise<LatestWin | undefined> {
    const win = await this.latest(key);
    return win?.claimId === id ? win : undefined;
  }

  /**
   * Gives a win the next token, unless another win has had one since `previous` was read. Read that before winning the
   * row. Then a claimant that was paused after its win cannot get a greater token than those who have won since.
   */
  async issue(
    key: string,
    previous: LatestWin | undefined,
    { claimId, kind, leaseSeconds }: Omit<LatestWin, 'token'>,
  ): Promise<number | undefined> {
    const token = (previous?.token ?? 0) + 1;
    const sql = previous
      ? 'UPDATE jann_lock_tokens SET token = ?, claim_id = ?, kind = ?, lease = ? WHERE path = ? AND token = ?'
      : `INSERT INTO jann_lock_tokens (token, claim_id, kind, lease, path) VALUES (?, ?, ?, ?, ?) ${this.#database.onConflict([])}`;
    const parameters = [token, claimId, kind, leaseSeconds, key, ...(previous ? [previous.token] : [])];
    return (await this.#database.query(sql, parameters, this.#abort)).changed > 0 ? token : undefined;
  }

  async markFinished(key: string, claimId: string): Promise<void> {
    const sql = "UPDATE jann_lock_tokens SET kind = 'finished', lease = 0 WHERE path = ? AND claim_id = ?";
    if (await this.exists()) await this.#database.query(sql, [key, claimId], this.#abort);
  }
}
