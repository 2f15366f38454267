import { request } from 'node:http';
import { errorCode } from '../util/errors.ts';
import { sleep } from '../util/sleep.ts';

const TICK_MS = 1000;
/** Time is counted in ticks, so that a client which was itself suspended does not blame the run. */
const TICKS = { beforeAsking: 2, forAnswer: 8 };

export const FROZEN_AFTER_MS = (TICKS.beforeAsking + TICKS.forAnswer) * TICK_MS;

/**
 * A request may rightly take any time, so it has no time limit. Instead the run is asked for a sign of life while the
 * request lasts. Resolves with true if it gives none, and with false once `over` aborts.
 */
export async function freezes(socketPath: string, over: AbortSignal): Promise<boolean> {
  for (;;) {
    if (!(await sleep(TICKS.beforeAsking * TICK_MS, over))) return false;
    let answered = false;
    let ping: ReturnType<typeof request> | undefined;
    for (let tick = 0; tick < TICKS.forAnswer && !answered && !over.aborted; tick++) {
      // A refusal will do, so this works with a jann that lacks the route.
      ping ??= request({ socketPath, agent: false, path: '/instance' })
        .on('response', () => {
          answered = true;
        })
        .on('error', (error) => {
          // A full backlog is no sign of life. A socket that has been closed is: the run is ending.
          if (errorCode(error) === 'EAGAIN') ping = undefined;
          else answered = true;
        })
        .end();
      await sleep(TICK_MS, over);
    }
    ping?.destroy();
    if (!answered) return !over.aborted;
  }
}
