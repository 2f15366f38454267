import { deferred } from '../../src/runner/deferred.ts';

/** A runner that a test makes ready and ends by hand. `log` gets "start NAME", "NAME SIGNAL" and "end NAME". */
export function fake(name = 'fake', log = []) {
  let end = deferred();
  let ready = () => {};
  const handle = {
    name,
    runs: 0,
    signals: [],
    ready: () => act(() => ready()),
    end: (error?) => act(() => (error ? end.reject(error) : end.resolve())),
    async runner(signals, onReady) {
      handle.runs++;
      end = deferred();
      ready = onReady;
      log.push(`start ${name}`);
      signals.subscribe((signal) => {
        handle.signals.push(signal);
        log.push(`${name} ${signal}`);
      });
      await end.promise.finally(() => log.push(`end ${name}`));
    },
  };
  return handle;
}

/** Lets every pending promise callback run. */
export const settle = () => new Promise((resolve) => setImmediate(resolve));

async function act(action) {
  await settle();
  action();
  await settle();
}

/** How a promise stands once pending callbacks have run: 'pending', its value, or its error. */
export function outcome(promise) {
  return Promise.race([promise.catch((error) => error), settle().then(() => 'pending')]);
}
