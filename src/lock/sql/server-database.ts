import { explainHandshake } from '../../tls/handshake.ts';
import type { Warn } from '../../tls/identity.ts';
import { toError } from '../../util/errors.ts';
import { StoreError } from '../store.ts';
import { networkReason } from '../store-url.ts';
import { type Database, NO_ROWS } from './database.ts';
import { type Driver, Unusable } from './driver.ts';
import { LOCK_WAIT_LIMIT_MS, Pool, STATEMENT_LIMIT_MS } from './pool.ts';
import { findTables, prepareForWriting, SEE_THE_DDL } from './server-tables.ts';
import { NoServer, READ_ONLY, Session } from './session.ts';
import type { Target } from './settings/target.ts';

export function serverDatabase(target: Target, driver: Driver, warn: Warn): Database {
  const identity = target.tls?.identity.warnTo(warn);
  const order = [...target.servers];
  let warned = false;
  const pool = new Pool((onBroken) => new Session(target, driver, order, onBroken));

  /** The server soon ends a statement that waits for a lock. It is sent again while the caller still wants it. */
  const run = <T>(abort: AbortSignal | undefined, work: (session: Session) => Promise<T>): Promise<T> =>
    pool
      .use(async (session) => {
        identity?.review();
        const lastStart = performance.now() + STATEMENT_LIMIT_MS - LOCK_WAIT_LIMIT_MS;
        for (;;) {
          try {
            return await work(session);
          } catch (error) {
            if (abort?.aborted || performance.now() > lastStart || driver.classify(toError(error)) !== 'blocked')
              throw error;
          }
        }
      }, abort)
      .catch((error: unknown) => {
        const { reason, permanent } = explainFailure(toError(error), target, driver);
        throw new StoreError(`cannot ${permanent ? 'use' : 'reach'} ${target.description}: ${reason}`, permanent);
      });

  return {
    description: target.description,
    now: driver.now,
    batches: driver.batches,
    onConflict: driver.onConflict,
    comparablePath: driver.comparablePath,
    query: (sql, parameters, abort) =>
      run(abort, async (session) => {
        await prepareForWriting(session, driver);
        abort?.throwIfAborted();
        return session.query(sql, parameters);
      }),
    read: (select, parameters, abort) =>
      run(abort, async (session) => {
        const tables = await findTables(session, driver);
        return tables.has('locks') ? session.query(select(tables), parameters) : NO_ROWS;
      }),
    keepsTokens: (abort) =>
      run(abort, async (session) => {
        await prepareForWriting(session, driver);
        if (session.goesWithoutTokens && !warned)
          warn(
            `${target.description} gives no fencing tokens, since this user may not create jann_lock_tokens; have it made, ${SEE_THE_DDL}`,
          );
        warned ||= session.goesWithoutTokens;
        return !session.goesWithoutTokens;
      }),
    close: async () => pool.close(),
  };
}

export function explainFailure(error: Error, target: Target, driver: Driver): { reason: string; permanent: boolean } {
  if (error instanceof NoServer) {
    const each = error.failures.map(({ place, error }) => ({ place, ...explainFailure(error, target, driver) }));
    return {
      reason: each.map(({ place, reason }) => (each.length > 1 ? `${place}: ${reason}` : reason)).join('; '),
      permanent: each.every(({ permanent }) => permanent),
    };
  }
  if (error instanceof Unusable || error instanceof StoreError) return { reason: error.message, permanent: true };
  const handshake = target.tls && explainHandshake(error, target.tls.identity);
  if (handshake) return { reason: handshake, permanent: true };
  const failure = driver.classify(error);
  switch (failure) {
    case undefined:
      return { reason: networkReason(error), permanent: false };
    case 'blocked':
      return { reason: 'another session keeps a lock on its tables', permanent: false };
    case 'read-only':
      return { reason: `${READ_ONLY}; name the primary`, permanent: true };
    case 'no-right':
      return { reason: `${error.message}; grant the rights, ${SEE_THE_DDL}`, permanent: true };
    case 'character-set':
      return {
        reason: `its character set cannot hold this text (${error.message}); convert it to Unicode, ${SEE_THE_DDL}`,
        permanent: true,
      };
    default:
      return { reason: error.message, permanent: true };
  }
}
