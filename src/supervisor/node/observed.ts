import { ErrorTrace } from '../../group/trace.ts';
import { failureOf, type Leaving, nested, type Runner } from '../../runner/runner.ts';
import type { MemberEvent } from '../events.ts';
import { exitCodeOf } from '../outcome/exit-decision.ts';

/** Reports the life of `runner` as events. `probed` says that its readiness is more than having been spawned. */
export function observed(runner: Runner, emit: (event: MemberEvent) => void, probed = false): Runner {
  return async (signals, ready, leaving) => {
    const began = performance.now();
    let asked = false;
    emit({ type: 'starting' });
    const unsubscribe = signals.subscribe((signal) => {
      if (!asked) emit({ type: 'stopping', signal });
      asked = true;
    });
    const announceLeaving: Leaving = (failed, proceed) => {
      emit({ type: 'ending' });
      if (leaving) leaving(failed, proceed);
      else proceed?.();
    };
    const error = await failureOf(
      nested(
        runner,
        signals,
        () => {
          emit({ type: 'ready', afterMs: Math.round(performance.now() - began), probed });
          ready();
        },
        announceLeaving,
      ),
    );
    unsubscribe();
    emit({ type: 'ended', asked, error: error && describeFailure(error), exitCode: error && exitCodeOf(error) });
    if (error) throw error;
  };
}

function describeFailure(error: Error): string {
  return error instanceof ErrorTrace ? `failed with its member ${error.firstCause?.name}` : error.message;
}
