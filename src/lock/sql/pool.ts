import { deferred } from '../../util/deferred.ts';
import type { Parameter, Result } from './database.ts';

export interface Connection {
  /** Connects and prepares the session. */
  open(): Promise<void>;
  query(sql: string, parameters: readonly Parameter[]): Promise<Result>;
  /** Ends it at once, without waiting for the other side. */
  destroy(): void;
}

const MOST_CONNECTIONS = 10;

/**
 * A connection pool that copes with a stalled server. The drivers' own pools cannot abort a query. They also keep
 * handing out idle connections after one has failed, although those are usually dead too.
 */
export class Pool {
  readonly #create: (onBroken: () => void) => Connection;
  readonly #idle = new Set<Connection>();
  readonly #queue = new Set<() => void>();
  #busy = 0;
  #closed = false;

  constructor(create: (onBroken: () => void) => Connection) {
    this.#create = create;
  }

  async query(sql: string, parameters: readonly Parameter[], abort?: AbortSignal): Promise<Result> {
    abort?.throwIfAborted();
    const aborted = deferred<never>();
    const giveUp = (): void => aborted.reject(new Error('the call was given up'));
    abort?.addEventListener('abort', giveUp);
    try {
      await this.#takeTurn(aborted.promise);
      return await this.#run(sql, parameters, aborted.promise).finally(() => this.#passTurn());
    } finally {
      abort?.removeEventListener('abort', giveUp);
    }
  }

  close(): void {
    this.#closed = true;
    this.#dropIdle();
  }

  async #takeTurn(aborted: Promise<never>): Promise<void> {
    if (this.#busy < MOST_CONNECTIONS) {
      this.#busy++;
      return;
    }
    const turn = deferred();
    this.#queue.add(turn.resolve);
    await Promise.race([turn.promise, aborted]).catch((error: unknown) => {
      if (!this.#queue.delete(turn.resolve)) this.#passTurn();
      throw error;
    });
  }

  #passTurn(): void {
    const [next] = this.#queue;
    if (!next) this.#busy--;
    else if (this.#queue.delete(next)) next();
  }

  async #run(sql: string, parameters: readonly Parameter[], aborted: Promise<never>): Promise<Result> {
    const [reused] = this.#idle;
    const connection: Connection = reused ?? this.#create(() => this.#idle.delete(connection));
    this.#idle.delete(connection);
    try {
      if (!reused) await Promise.race([connection.open(), aborted]);
      const result = await Promise.race([connection.query(sql, parameters), aborted]);
      if (this.#closed) connection.destroy();
      else this.#idle.add(connection);
      return result;
    } catch (error) {
      connection.destroy();
      this.#dropIdle();
      throw error;
    }
  }

  #dropIdle(): void {
    for (const connection of this.#idle) connection.destroy();
    this.#idle.clear();
  }
}
