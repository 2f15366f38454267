import { sleep } from '../util/sleep.ts';
import { type ClaimSession, LockError } from './claim-session.ts';
import { CALL_TIMEOUT_MS, type Claim, StoreError, withinTime } from './store.ts';

/**
 * Waits until the claim is ours, and resolves with when the winning request was sent: its lease counts from then.
 * Resolves with nothing on `cancel`.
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
        // Too little of this lease is left to start on. Connecting is often all that was slow.
        if (slowWins++ === 0) continue;
        throw new StoreError(`${store.description} answers too slowly for a TTL of ${session.ttl / 1000}s`, false);
      }
      session.noteTrouble(undefined);
      if (won) return sentAt;

      const late = performance.now() >= deadline;
      const holder: Claim | undefined = late || !announced ? await call((abort) => store.fetch(key, abort)) : undefined;
      // A claim that is refused but has no holder has lapsed. It is not busy, so `wait` does not apply.
      if (late && holder)
        throw new LockError(
          'busy',
          `did not get the ${type} "${key}": ${JSON.stringify(holder.owner).slice(1, -1)} holds it`,
        );
      if (!announced) session.tell({ type: 'waiting', holder: holder?.owner });
      announced = true;
    } catch (error) {
      if (cancel.aborted) break;
      // A store that has answered before is only having a bad moment, whatever it says now.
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
