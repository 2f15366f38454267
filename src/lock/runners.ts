import { underLease } from '../runner/lease.ts';
import { failureOf, nested, type Runner } from '../runner/runner.ts';
import { SignalChannel } from '../runner/signals.ts';
import { type Acquired, acquire } from './acquire.ts';
import { type ClaimOptions, ClaimSession, checkOptions, LockError } from './claim-session.ts';
import { LeaseClock } from './lease-clock.ts';
import { Renewer } from './renewer.ts';
import type { ClaimType, LockStore } from './store.ts';

const holdUntilSignal: Runner = async (signals, ready) => {
  ready();
  await signals.first;
};

/**
 * Runs `guarded` only while holding a lock, and releases it once that has ended. If the lock is lost, `guarded` gets
 * SIGTERM, and SIGKILL before the lease ends, and this fails with a `LockError`. With nothing to guard, it is ready
 * once the lock is held. Commands under it get its fencing token as `JANN_LOCK_TOKEN`, and `onEvent` gets it with `held`.
 */
export function lock(store: LockStore, options: ClaimOptions, guarded: Runner = holdUntilSignal): Runner {
  return onceClaimed(store, 'lock', options, (session, won) => async (signals, ready, leaving) => {
    const inner = new SignalChannel();
    let loss: LockError | undefined;
    const lease = new LeaseClock(session.ttl, won, {
      lost(reason) {
        loss = new LockError('lost', `lost the lock "${session.key}": ${reason}`);
        session.emit({ type: 'lost', reason });
        if (!inner.signalled) inner.send('SIGTERM');
        leaving?.(true);
      },
      over: () => inner.send('SIGKILL'),
    });
    const renewer = new Renewer(session, won.sentAt, {
      renewed: (sentAt) => lease.renew(sentAt),
      lost(reason) {
        lease.forfeit(reason);
        return false;
      },
    });
    const unsubscribe = signals.subscribe((signal) => inner.send(signal));
    const error = await failureOf(
      underLease(lease, () => nested(guarded, inner, () => lease.isFresh() && ready(), leaving)),
    );
    // If this process was paused, the guardian may have killed the members because the lease ran out. Check the lease
    // now, so that its loss is reported as the cause.
    lease.isFresh();
    lease.end();
    unsubscribe();
    const survivors = [...lease.survivors].join(', ');
    if (survivors) await renewer.leaveToExpire(`pid ${survivors} could not be stopped`);
    else if (loss && !session.isOwnerUnique) await renewer.leaveToExpire('another run with this owner may have it now');
    else await renewer.release();
    if (loss ?? error) throw loss ?? error;
  });
}

/** Like `lock`, but losing the claim stops nothing: it is claimed again in the background. */
export function presence(store: LockStore, options: ClaimOptions, announced: Runner = holdUntilSignal): Runner {
  return onceClaimed(store, 'presence', options, (session, won) => async (signals, ready, leaving) => {
    const renewer = new Renewer(session, won.sentAt, {
      lost(reason) {
        session.emit({ type: 'lost', reason });
        return true;
      },
    });
    await nested(announced, signals, ready, leaving)
      .wait()
      .finally(() => renewer.release());
  });
}

/** Waits for the claim, then runs what `holder` returns. A signal during the wait ends it cleanly, with nothing run. */
function onceClaimed(
  store: LockStore,
  type: ClaimType,
  options: ClaimOptions,
  holder: (session: ClaimSession, won: Acquired) => Runner,
): Runner {
  checkOptions(options);
  return async (signals, ready, leaving) => {
    const session = new ClaimSession(store, type, options);
    const won = await acquire(session, signals.abort);
    if (!won) return;
    session.announceWin(won);
    if (!signals.signalled) session.start();
    await holder(session, won)(signals, ready, leaving);
  };
}
