import type { PostgresConnection } from '../../lock/sql/postgres-connection.ts';
import { CALL_TIMEOUT_MS } from '../../lock/store.ts';
import { sleep } from '../../util/sleep.ts';
import type { Connections } from './connections.ts';
import { isBehindPooler } from './execute.ts';

const RECONNECT_MS = 500;
/** A connection that has gone silent gives no error until it is used. */
const CHECK_EVERY_MS = 15_000;
const POLL_BEHIND_POOLER_MS = 250;

export interface Subscription {
  readonly channel: string;
  /** The payload is undefined whenever a notification may have been missed. */
  notified(payload: string | undefined): void;
  behindPooler(): void;
}

/** Keeps one connection listening until `closed`. Its failures are not reported, since every other call meets them too. */
export async function listen(connections: Connections, subscription: Subscription, closed: AbortSignal): Promise<void> {
  while (await listenUntilBroken(connections, subscription, closed)) if (!(await sleep(RECONNECT_MS, closed))) return;
  subscription.behindPooler();
  while (await sleep(POLL_BEHIND_POOLER_MS, closed)) subscription.notified(undefined);
}

/** Resolves with false if listening is of no use. */
async function listenUntilBroken(
  connections: Connections,
  { channel, notified }: Subscription,
  closed: AbortSignal,
): Promise<boolean> {
  const broken = new AbortController();
  const giveUp = (): void => broken.abort();
  const session = connections.newSession(giveUp);
  const giveUpIfSlow = (work: Promise<unknown>): void => {
    const timer = setTimeout(giveUp, CALL_TIMEOUT_MS).unref();
    void work.catch(giveUp).finally(() => clearTimeout(timer));
  };
  let isPooled = false;
  const subscribe = async (): Promise<void> => {
    await session.open();
    const connection = session.connection as PostgresConnection;
    // A pooler would pass our LISTEN on to its other clients.
    isPooled = await isBehindPooler(connection);
    if (isPooled) return giveUp();
    await connection.client.on('notification', ({ payload }) => notified(payload)).query(`LISTEN ${channel}`);
    notified(undefined);
  };
  closed.addEventListener('abort', giveUp);
  giveUpIfSlow(subscribe());
  while (await sleep(CHECK_EVERY_MS, broken.signal)) giveUpIfSlow(session.query('SELECT 1', []));
  closed.removeEventListener('abort', giveUp);
  session.destroy();
  return !isPooled;
}
