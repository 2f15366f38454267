import { AsyncLocalStorage } from 'node:async_hooks';
import { failureOf, nested, type Process, type Runner } from '../../runner/runner.ts';
import { SignalChannel } from '../../runner/signals.ts';

/**
 * Lets a running group host another run of a member that has left it, such as a finished task. The run is under the
 * group's locks and is stopped before the members that it may need, but its failure is not the group's.
 */
export class Encores {
  /** Set while the group runs. */
  start: ((runner: Runner) => Process) | undefined;

  around(group: Runner): Runner {
    return async (signals, ready, leaving) => {
      const running = new Set<Process>();
      const allEnded = (): Promise<unknown> => Promise.all([...running].map(failureOf));
      const inOwnContext = AsyncLocalStorage.snapshot();
      this.start = (runner) => {
        const encore = inOwnContext(() => nested(runner, signals));
        running.add(encore);
        void failureOf(encore).then(() => running.delete(encore));
        return encore;
      };
      const inner = new SignalChannel();
      const unsubscribe = signals.subscribe((signal) => {
        if (running.size === 0 || signal === 'SIGKILL') inner.send(signal);
        else void allEnded().then(() => inner.signalled || inner.send(signal));
      });
      try {
        await group(inner, ready, leaving);
      } finally {
        this.start = undefined;
        unsubscribe();
        if (!signals.signalled) for (const encore of running) encore.signal('SIGTERM');
        await allEnded();
      }
    };
  }
}
