import { sleep } from '../util/sleep.ts';
import { currentLeases } from './lease.ts';
import { failureOf, nested, type Runner } from './runner.ts';

/** How one run under `restart` ended. */
export interface RunEnd {
  readonly runner: Runner;
  /** Absent after a clean end. */
  readonly error: Error | undefined;
  /** Aborts when a signal arrives; a strategy that waits should stop waiting then. */
  readonly abort: AbortSignal;
}

/** Picks the next runner, or `undefined` to end as the last run did. */
export type RestartStrategy = (end: RunEnd) => Runner | undefined | Promise<Runner | undefined>;

/** Runs `first`, then whatever `pickNext` picks, until a signal. Ready as soon as any run is. */
export function restart(first: Runner, pickNext: RestartStrategy): Runner {
  return async (signals, ready) => {
    const { abort } = signals;
    for (let runner = first; ; ) {
      const error = await failureOf(nested(runner, signals, ready));
      const next = abort.aborted ? undefined : await pickNext({ runner, error, abort });
      if (!next) return error && Promise.reject(error);
      // Yield to the event loop, so that runs that end at once cannot starve signals and timers.
      if (!(await sleep(0, abort))) return;
      // If a lease has been lost meanwhile, start nothing, and wait for the signal that its holder will send.
      if (!currentLeases().every((lease) => lease.isFresh())) return void (await signals.first);
      runner = next;
    }
  };
}

/** A strategy that runs the same runner again after each failure that `matches`. */
export function onError(matches: (error: Error) => boolean = () => true): RestartStrategy {
  return ({ runner, error }) => (error && matches(error) ? runner : undefined);
}
