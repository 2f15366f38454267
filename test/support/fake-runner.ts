import { fakeRunner } from '../../src/testing/index.ts';

/** A fake runner that is also a member. `log` gets "start NAME", "NAME SIGNAL" and "end NAME". */
export function fake(name = 'fake', log = []) {
  const handle = fakeRunner();
  const inner = handle.runner;
  const runner = (signals, ready) => {
    log.push(`start ${name}`);
    signals.subscribe((signal) => log.push(`${name} ${signal}`));
    return inner(signals, ready).finally(() => log.push(`end ${name}`));
  };
  return Object.assign(handle, { name, runner });
}

/** Lets every pending promise callback run. */
export const settle = () => new Promise((resolve) => setImmediate(resolve));

/** How a promise stands once pending callbacks have run: 'pending', its value, or its error. */
export function outcome(promise) {
  return Promise.race([promise.catch((error) => error), settle().then(() => 'pending')]);
}
