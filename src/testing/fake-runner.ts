import type { Runner } from '../runner/runner.ts';
import type { Signal } from '../runner/signals.ts';
import { deferred } from '../util/deferred.ts';

/** A runner that does nothing until the test says so. It ignores signals, and only records them. */
export interface FakeRunner {
  readonly runner: Runner;
  /** How often it has been started. */
  readonly runs: number;
  readonly signals: readonly Signal[];
  /** Makes its run ready. Resolves once groups and wrappers have reacted. */
  ready(): Promise<void>;
  /** Ends its run, with a failure if `error` is given. Resolves once groups and wrappers have reacted. */
  end(error?: Error): Promise<void>;
}

/** Saved when this module loads, so that it keeps working under a test's fake timers. */
const { setImmediate: afterPromises } = globalThis;

export function fakeRunner(): FakeRunner {
  let current: { ready: () => void; end: (error?: Error) => void } | undefined;
  const act = async (what: string, action: (run: NonNullable<typeof current>) => void): Promise<void> => {
    await new Promise(afterPromises);
    if (!current) throw new Error(`cannot ${what} a fake runner that is not running`);
    action(current);
    await new Promise(afterPromises);
  };
  const fake = {
    runs: 0,
    signals: [] as Signal[],
    ready: () => act('make ready', (run) => run.ready()),
    end: (error?: Error) => act('end', (run) => run.end(error)),
    async runner(...[signals, ready]: Parameters<Runner>): Promise<void> {
      const end = deferred();
      fake.runs++;
      current = { ready, end: (error) => (error ? end.reject(error) : end.resolve()) };
      signals.subscribe((signal) => fake.signals.push(signal));
      await end.promise.finally(() => {
        current = undefined;
      });
    },
  };
  return fake;
}
