import type { Runner } from '../../runner/runner.ts';
import { deferred } from '../../util/deferred.ts';
import type { SupervisorContext } from '../context.ts';

/**
 * Holds `runner` back while a service that it `needs` is down. An ordered group knows only that its earlier members
 * were ready once: since then one may have been stopped by name, or be restarting.
 */
export function gated(
  runner: Runner,
  name: string,
  needs: (service: string) => boolean,
  { status, events }: SupervisorContext,
): Runner {
  const missing = (): string | undefined => [...status.down].find(needs);
  return async (signals, ...rest) => {
    const service = missing();
    if (service !== undefined) {
      events.emit({
        type: 'tree-warning',
        message: `${name} waits for ${service}, which is ${status.of(service)?.state}`,
      });
      const open = deferred();
      // A member that has failed says only a moment later that it will restart.
      const unsubscribe = events.subscribe(
        ({ type }) => type !== 'output' && setImmediate(() => missing() ?? open.resolve()),
      );
      await Promise.race([open.promise, signals.first]).finally(unsubscribe);
      if (signals.signalled) return;
    }
    return runner(signals, ...rest);
  };
}
