import { setMaxListeners } from 'node:events';
import type { StoreOptions } from '../../lock/open-store.ts';
import type { Result } from '../../lock/sql/database.ts';
import type { Driver } from '../../lock/sql/driver.ts';
import { Pool } from '../../lock/sql/pool.ts';
import { postgresDriver } from '../../lock/sql/postgres.ts';
import type { PostgresConnection } from '../../lock/sql/postgres-connection.ts';
import { explainFailure } from '../../lock/sql/server-database.ts';
import { Session } from '../../lock/sql/session.ts';
import { type PostgresTarget, postgresTarget } from '../../lock/sql/settings/postgres.ts';
import { CALL_TIMEOUT_MS, StoreError, withinTime } from '../../lock/store.ts';
import { errorCode, toError } from '../../util/errors.ts';
import { execute, SCHEMA } from './execute.ts';

const MOST_CONNECTIONS = 3;

/** The SQLSTATEs that are answers: BullMQ's refusals, and output for a job that is gone. */
const ANSWERS = new Set(['BM001', '23503']);
const NO_TABLE = new Set(['42P01', '3F000']);
const NO_RIGHT = '42501';

/** The connections to a queue's database. They are made as the lock store's are, and every call has a time limit. */
export class Connections {
  readonly description: string;
  readonly #target: PostgresTarget;
  readonly #driver: Driver;
  readonly #servers: PostgresTarget['servers'][number][];
  readonly #pool: Pool<Session> = new Pool((onBroken) => this.newSession(onBroken), MOST_CONNECTIONS);
  readonly #closed = new AbortController();

  constructor(url: string, { certs, onWarning }: StoreOptions) {
    this.#target = postgresTarget(url, certs);
    this.#driver = postgresDriver(this.#target);
    this.#servers = [...this.#target.servers];
    this.description = this.#target.description;
    if (onWarning) this.#target.tls?.identity.warnTo(onWarning);
    setMaxListeners(0, this.#closed.signal);
  }

  /** One that is not part of the pool. */
  newSession(onBroken: () => void): Session {
    return new Session(this.#target, this.#driver, this.#servers, onBroken);
  }

  /** Runs one statement as a transaction. An error of BullMQ's own functions is thrown as it is. */
  async query(sql: string, parameters: readonly unknown[] = []): Promise<Result> {
    const answer = await this.#send(sql, parameters, ANSWERS);
    if (answer instanceof Error) throw answer;
    return answer;
  }

  /** A database that has no queue yet has no rows. */
  async read<Row>(sql: string, parameters: readonly unknown[] = []): Promise<Row[]> {
    const answer = await this.#send(sql, parameters, NO_TABLE);
    return answer instanceof Error ? [] : (answer.rows as Row[]);
  }

  async use<T>(work: (connection: PostgresConnection) => Promise<T>, ms: number = CALL_TIMEOUT_MS): Promise<T> {
    const call = (abort: AbortSignal): Promise<T> =>
      this.#pool
        .use((session) => {
          this.#target.tls?.identity.review();
          return work(session.connection as PostgresConnection);
        }, abort)
        .catch((error: unknown) => Promise.reject(this.#explain(toError(error))));
    if (this.#closed.signal.aborted) throw new StoreError(`${this.description} is closed`, true);
    return withinTime(this, ms, call, this.#closed.signal);
  }

  close(): void {
    this.#closed.abort();
    this.#pool.close();
  }

  /** An `expected` error is returned, since the pool gives up a connection whose work has failed. */
  #send(sql: string, parameters: readonly unknown[], expected: ReadonlySet<string>): Promise<Result | Error> {
    return this.use((connection) =>
      execute(connection, sql, parameters).catch((error: Error) =>
        expected.has(errorCode(error) ?? '') ? error : Promise.reject(error),
      ),
    );
  }

  #explain(error: Error): StoreError {
    const rights = `${error.message}; a queue needs CREATE on the database once, and then the use of the schema ${SCHEMA}, as docs/guides/queue.md shows`;
    const { reason, permanent } =
      errorCode(error) === NO_RIGHT
        ? { reason: rights, permanent: true }
        : explainFailure(error, this.#target, this.#driver);
    return new StoreError(`cannot ${permanent ? 'use' : 'reach'} ${this.description}: ${reason}`, permanent);
  }
}
