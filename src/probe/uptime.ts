import type { Clock } from '../util/clock.ts';
import { deferred } from '../util/deferred.ts';
import { sleep } from '../util/sleep.ts';
import type { Check } from './probe.ts';

/** Passes once the process has been up for `ms`. If the process ends first, its run cancels the check. */
export function uptimeCheck(ms: number, clock: Clock): Check {
  const passed = deferred();
  let elapsed = false;
  return {
    description: `uptime ${ms / 1000}s`,
    passed: passed.promise,
    minimumWait: ms,
    start(cancel) {
      void sleep(ms, cancel, clock).then((whole) => {
        elapsed = whole;
        if (whole) passed.resolve();
      });
    },
    async attempt() {
      if (!elapsed) throw new Error('it has not been up that long');
    },
  };
}
