import { sleep } from '../util/sleep.ts';
import { checkDurations } from '../util/units.ts';
import type { RestartStrategy } from './restart.ts';

/** Times are in milliseconds. */
export interface BackoffOptions {
  /** Which ends are followed by a restart; `error` is absent after a clean one. Default: failures. */
  readonly when?: (error: Error | undefined) => boolean;
  /** The first pause. It doubles with each restart in the window. Default: 100. */
  readonly delay?: number | undefined;
  /** The longest pause. Default: 10 s, or `delay` if that is longer. */
  readonly maxDelay?: number | undefined;
  /** The restarts allowed within `window`. One more end fails with a `RestartLimitError`. Default: 10. */
  readonly limit?: number | undefined;
  /** Default: 60 s. */
  readonly window?: number | undefined;
  /** Told of each pause as it begins. */
  readonly onPause?: (ms: number) => void;
}

/** Its `cause` is the last run's error, if that was a failure. */
export class RestartLimitError extends Error {
  override readonly name = 'RestartLimitError';

  constructor(limit: number, window: number, cause: Error | undefined) {
    super(`used up its ${limit} restart${limit === 1 ? '' : 's'} within ${window / 1000}s`, { cause });
  }
}

const JITTER = 1.25;

/** A strategy that runs the same runner again after a growing pause, within a budget. Make one for each `restart`. */
export function backoff(options: BackoffOptions = {}): RestartStrategy {
  const { when = Boolean, limit = 10, window = 60_000, onPause } = options;
  const delay = options.delay ?? Math.min(100, options.maxDelay ?? Infinity);
  const maxDelay = options.maxDelay ?? Math.max(10_000, delay);
  checkDurations({ delay, maxDelay });
  // Only time forgives a restart. Being ready does not, or a runner that crashes just after that would loop for ever.
  const recent: number[] = [];

  return async ({ runner, error, abort }) => {
    if (!when(error)) return undefined;
    const now = performance.now();
    while (now - (recent[0] ?? now) > window) recent.shift();
    if (recent.length >= limit) throw new RestartLimitError(limit, window, error);

    const shortest = Math.max(delay, Math.min(delay * 2 ** Math.min(recent.length, 40), maxDelay / JITTER));
    const ms = Math.round(Math.min(shortest * (1 + Math.random() * (JITTER - 1)), maxDelay));
    recent.push(now);
    onPause?.(ms);
    await sleep(ms, abort);
    return runner;
  };
}
