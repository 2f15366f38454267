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
/** The server ends a statement that has waited this long for a lock. MySQL takes only whole seconds. */
export const LOCK_WAIT_LIMIT_MS = 1000;
/** The server ends a statement that has run this long. It is less than a call may take. */
export const STATEMENT_LIMIT_MS = 4000;

/**
 * A connection pool that copes with a stalled server. The drivers' own pools cannot abort a query. They also keep
 * handing out idle connections after one has failed, although those are usually dead too.
 */
export class Pool<C extends Connection> {
  readonly #create: (onBroken: () => void) => C;
  readonly #idle = new Set<C>();
  readonly #retiring = new Set<() => void>();
  readonly #queue = new Set<() => void>();
  readonly #most: number;
  #busy = 0;
  #closed = false;

  constructor(create: (onBroken: () => void) => C, most: number = MOST_CONNECTIONS) {
    this.#create = create;
    this.#most = most;
  }

  /** Runs `work` on an open connection. */
  async use<T>(work: (connection: C) => Promise<T>, abort?: AbortSignal): Promise<T> {
    abort?.throwIfAborted();
    const aborted = deferred<never>();
    const giveUp = (): void => aborted.reject(new Error('the call was given up'));
    abort?.addEventListener('abort', giveUp);
    try {
      await this.#takeTurn(aborted.promise);
      return await this.#run(work, aborted.promise);
    } finally {
      abort?.removeEventListener('abort', giveUp);
    }
  }

  close(): void {
    this.#closed = true;
    for (const stopWaiting of this.#retiring) stopWaiting();
    this.#dropIdle();
  }

  async #takeTurn(aborted: Promise<never>): Promise<void> {
    if (this.#busy < this.#most) {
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

  /** Passes the turn on once the server has finished, which may be after the call was given up. */
  async #run<T>(work: (connection: C) => Promise<T>, aborted: Promise<never>): Promise<T> {
    const [reused] = this.#idle;
    const connection: C = reused ?? this.#create(() => this.#idle.delete(connection));
    this.#idle.delete(connection);
    let working: Promise<T> | undefined;
    let startedAt = 0;
    try {
      if (!reused) await Promise.race([connection.open(), aborted]);
      [startedAt, working] = [performance.now(), work(connection)];
      const result = await Promise.race([working, aborted]);
      if (this.#closed) connection.destroy();
      else this.#idle.add(connection);
      this.#passTurn();
      return result;
    } catch (error) {
      this.#dropIdle();
      void this.#retire(connection, working, startedAt + STATEMENT_LIMIT_MS - performance.now());
      throw error;
    }
  }

  /**
   * A server does not notice that its client has gone while a statement waits. So the connection counts against our
   * limit until the statement ends, or for the `ms` after which the server must have ended it.
   */
  async #retire(connection: C, working: Promise<unknown> | undefined, ms: number): Promise<void> {
    if (working && !this.#closed) {
      const { promise, resolve } = deferred();
      const timer = setTimeout(resolve, Math.max(0, ms));
      this.#retiring.add(resolve);
      await Promise.race([promise, working.catch(() => {})]);
      this.#retiring.delete(resolve);
      clearTimeout(timer);
    }
    connection.destroy();
    this.#passTurn();
  }

  #dropIdle(): void {
    for (const connection of this.#idle) connection.destroy();
    this.#idle.clear();
  }
}
