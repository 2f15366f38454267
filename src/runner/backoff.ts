import { sleep } from '../util/sleep.ts';
import type { RestartStrategy } from './restart.ts';
import { type BudgetOptions, RestartBudget } from './restart-budget.ts';

/** Times are in milliseconds. */
export interface BackoffOptions extends BudgetOptions {
  /** Which ends are followed by a restart; `error` is absent after a clean one. Default: failures. */
  readonly when?: (error: Error | undefined) => boolean;
  /** Told of each pause as it begins. */
  readonly onPause?: (ms: number) => void;
}

/** Its `cause` is the last run's error, if that was a failure. */
export class RestartLimitError extends Error {
  override readonly name = 'RestartLimitError';

  constructor(limit: number, window: number, cause: Error | undefined) {
    const within = window === Infinity ? '' : ` within ${window / 1000}s`;
    super(`used up its ${limit} restart${limit === 1 ? '' : 's'}${within}`, { cause });
  }
}

/** A strategy that runs the same runner again after a growing pause, within a budget. Make one for each `restart`. */
export function backoff(options: BackoffOptions = {}): RestartStrategy {
  const { when = Boolean, onPause } = options;
  const budget = new RestartBudget(options);
  return async ({ runner, error, abort }) => {
    if (!when(error)) return undefined;
    const ms = budget.take(performance.now(), Math.random());
    if (ms === undefined) throw new RestartLimitError(budget.limit, budget.window, error);
    onPause?.(ms);
    await sleep(ms, abort);
    return runner;
  };
}
