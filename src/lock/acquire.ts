import { sleep } from '../util/sleep.ts';
import { type ClaimSession, LockError } from './claim-session.ts';
import { CALL_TIMEOUT_MS, type Claim, StoreError, StoreTimeoutError, type Win, withinTime } from './store.ts';

export interface Acquired extends Win {
  /** When the successful request was sent, which is when the lease began. */
  readonly sentAt: number;
}

type Call = <T>(request: (abort: AbortSignal) => Promise<T>) => Promise<T>;

/** Waits until the claim is ours. Resolves with undefined if `cancel` aborts first. */
export async function acquire(session: ClaimSession, cancel: AbortSignal): Promise<Acquired | undefined> {
  const { store, key, type } = session;
  const deadline = performance.now() + session.wait;
  const call: Call = (request) => withinTime(store, CALL_TIMEOUT_MS, request, cancel);
  let answered = false;
  let announced = false;

  while (!cancel.aborted) {
    const sentAt = performance.now();
    let retryAt = sentAt + session.retryPause();
    let win: Win | undefined;
    let refused = false;
    try {
      win = await call((abort) => session.claim(abort));
      answered = true;
      const acquired = win && (await withUsableLease(session, { ...win, sentAt }, call, cancel));
      session.noteTrouble(undefined);
      if (acquired) return acquired;
      refused = true;

      const late = performance.now() >= deadline;
      const holder: Claim | undefined =
        late || !announced
          ? await call(async (abort) => (await store.fetch(key, abort)) ?? store.fetchAlias?.(key, abort))
          : undefined;
      // If we were refused but nobody holds the key, the last claim has expired and is about to be free. `wait` limits
      // only the wait for a live holder.
      if (late && holder) throw new LockError('busy', `did not get the ${type} "${key}": ${whoHolds(key, holder)}`);
      if (!announced) session.emit({ type: 'waiting', holder: holder?.owner });
      announced = true;
    } catch (error) {
      // A claim that we cannot use is given back, and left to others for a while. An attempt that ran out of time may
      // have won too, and each further one would keep that claim alive.
      const mayHaveWon =
        session.kind === 'renewed' &&
        error instanceof StoreTimeoutError &&
        !cancel.aborted &&
        performance.now() < deadline;
      if (!refused && (win || mayHaveWon)) {
        const giveUp = win || session.isOwnerUnique ? giveBack : leaveToExpire;
        const pause = await giveUp(session, call).catch(() => 0);
        retryAt = Math.max(retryAt, performance.now() + pause);
      }
      if (cancel.aborted) break;
      // Once the store has answered, our settings are known to work, so even a "permanent" error is retried.
      if (!(error instanceof StoreError) || (error.permanent && !answered) || performance.now() >= deadline)
        throw error;
      session.noteTrouble(error.message);
    }
    const untilDeadline = deadline - performance.now();
    await sleep(Math.min(retryAt - performance.now(), untilDeadline > 0 ? untilDeadline : Infinity), cancel);
  }
  return undefined;
}

function whoHolds(key: string, holder: Claim): string {
  const alias =
    holder.key && holder.key !== key
      ? ` as ${JSON.stringify(holder.key)}, which this store takes for the same key`
      : '';
  return `${JSON.stringify(holder.owner).slice(1, -1)} holds it${alias}`;
}

/**
 * A win whose answer was slow has too little of its lease left. It is renewed once, since often only the first
 * connection is slow. Resolves with undefined if it is gone by then, and throws if the renewal is slow too.
 */
async function withUsableLease(
  session: ClaimSession,
  won: Acquired,
  call: Call,
  cancel: AbortSignal,
): Promise<Acquired | undefined> {
  const isUsable = (sentAt: number): boolean => performance.now() - sentAt <= session.ttl / 5;
  if (isUsable(won.sentAt)) return won;
  cancel.throwIfAborted();
  const sentAt = performance.now();
  if ((await call((abort) => session.renew(abort))) !== 'renewed') return undefined;
  if (isUsable(sentAt)) return { ...won, sentAt };
  throw new StoreError(`${session.store.description} answers too slowly for a TTL of ${session.ttl / 1000}s`, false);
}

/** Releases our claim, if there is one. Resolves with how long to leave the key to others. */
async function giveBack({ store, key, owner, ttl }: ClaimSession, call: Call): Promise<number> {
  const outcome = await call((abort) => store.release(key, owner, abort));
  return outcome === 'not-found' || outcome === 'not-owner' ? 0 : ttl;
}

/** Like `giveBack`, for a claim that may be that of another run with our owner. It takes a TTL more to be free. */
async function leaveToExpire({ store, key, owner, ttl }: ClaimSession, call: Call): Promise<number> {
  return (await call((abort) => store.fetch(key, abort)))?.owner === owner ? 2 * ttl : 0;
}
