import { sleep } from '../util/sleep.ts';
import { type ClaimSession, LockError } from './claim-session.ts';
import { CALL_TIMEOUT_MS, type Claim, StoreError, withinTime } from './store.ts';

/**
 * Waits until the claim is ours. Resolves with the time at which the successful request was sent, which is when the
 * lease began, or with undefined if `cancel` aborts first.
 */
export async function acquire(session: ClaimSession, cancel: AbortSignal): Promise<number | undefined> {
  const { store, key, type } = session;
  const deadline = performance.now() + session.wait;
  const call = <T>(request: (abort: AbortSignal) => Promise<T>): Promise<T> =>
    withinTime(store, CALL_TIMEOUT_MS, request, cancel);
  let answered = false;
  let announced = false;

  for (let slowWins = 0; !cancel.aborted; ) {
    const sentAt = performance.now();
    try {
      const won = await call((abort) => session.lock(abort));
      answered = true;
      if (won && performance.now() - sentAt > session.ttl / 5) {
        // The answer took so long that too little of the lease is left. Try once more, since often only the first
        // connection is slow.
        if (slowWins++ === 0) continue;
        throw new StoreError(`${store.description} answers too slowly for a TTL of ${session.ttl / 1000}s`, false);
      }
      session.noteTrouble(undefined);
      if (won) return sentAt;

      const late = performance.now() >= deadline;
      const holder: Claim | undefined = late || !announced ? await call((abort) => store.fetch(key, abort)) : undefined;
      // If we were refused but nobody holds the key, the last claim has expired and is about to be free. `wait` limits
      // only the wait for a live holder.
      if (late && holder)
        throw new LockError(
          'busy',
          `did not get the ${type} "${key}": ${JSON.stringify(holder.owner).slice(1, -1)} holds it`,
        );
      if (!announced) session.emit({ type: 'waiting', holder: holder?.owner });
      announced = true;
    } catch (error) {
      if (cancel.aborted) break;
      // Once the store has answered, our settings are known to work, so even a "permanent" error is retried.
      if (!(error instanceof StoreError) || (error.permanent && !answered) || performance.now() >= deadline)
        throw error;
      session.noteTrouble(error.message);
    }
    const untilDeadline = deadline - performance.now();
    await sleep(
      Math.min(sentAt + session.retryPause() - performance.now(), untilDeadline > 0 ? untilDeadline : Infinity),
      cancel,
    );
  }
  return undefined;
}
