import { AsyncLocalStorage } from 'node:async_hooks';
import { failureOf, nested, type Process, type Runner } from '../runner/runner.ts';

/**
 * Lets a running group host another run of a member that has left it, such as a finished task. The run is under the
 * group's locks and ends with the group, but its failure is not the group's.
 */
export class Encores {
  /** Set while the group runs. */
  start: ((runner: Runner) => Process) | undefined;

  around(group: Runner): Runner {
    return async (signals, ready, leaving) => {
      const running = new Set<Process>();
      const inOwnContext = AsyncLocalStorage.snapshot();
      this.start = (runner) => {
        const encore = inOwnContext(() => nested(runner, signals));
        running.add(encore);
        void failureOf(encore).then(() => running.delete(encore));
        return encore;
      };
      try {
        await group(signals, ready, leaving);
      } finally {
        this.start = undefined;
        if (!signals.abort.aborted) for (const encore of running) encore.signal('SIGTERM');
        await Promise.all([...running].map(failureOf));
      }
    };
  }
}
