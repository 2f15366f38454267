import { checkDurations } from '../util/units.ts';
import { failureOf, nested, type Runner } from './runner.ts';
import type { Signal } from './signals.ts';

export interface TimeoutOptions {
  /** What must happen in time: the runner's end (the default), or its readiness. */
  readonly until?: 'end' | 'ready';
  /** Sent when the time is up. Default: SIGTERM. */
  readonly signal?: Signal;
}

export class TimeoutError extends Error {
  override readonly name = 'TimeoutError';
}

/** Signals `runner` after `ms`, waits for it to end, and fails with a `TimeoutError`. A signal cancels the limit. */
export function timeout(runner: Runner, ms: number, options: TimeoutOptions = {}): Runner {
  const { until = 'end', signal = 'SIGTERM' } = options;
  checkDurations({ timeout: ms });
  return async (signals, ready, leaving) => {
    let expired = false;
    const timer = setTimeout(() => {
      expired = true;
      leaving?.(true);
      started.signal(signal);
    }, ms);
    const unsubscribe = signals.subscribe(() => clearTimeout(timer));
    const started = nested(
      runner,
      signals,
      () => {
        if (until === 'ready') clearTimeout(timer);
        if (!expired) ready();
      },
      leaving,
    );
    const error = await failureOf(started);
    clearTimeout(timer);
    unsubscribe();
    if (expired) throw new TimeoutError(`timed out after ${ms / 1000}s`, { cause: error });
    if (error) throw error;
  };
}
