import type { ControlClient } from '../../../control/client.ts';
import type { Outcome } from '../../../control/protocol.ts';
import { say } from '../../print.ts';

/** Prints how a wait or a restart turned out, and returns its exit code. */
export async function printOutcome({ exitCode, message, lastLines = [] }: Outcome): Promise<number> {
  await say(message, ...lastLines.map((line) => `  ${line}`));
  return exitCode;
}

/** Makes a request that starts members, and meanwhile says what their starts are waiting for. */
export async function sayingWaits<T>(client: ControlClient, request: () => Promise<T>): Promise<T> {
  const since = Date.now();
  const answered = new AbortController();
  const follow = async (): Promise<void> => {
    const { narrate } = await import('../../../output/narrate.ts');
    for await (const event of client.stream('GET /events', { follow: true }, answered.signal)) {
      if (event.type === 'blocked' && event.time >= since) await say(...narrate(event).map(({ text }) => text));
    }
  };
  // If the run goes away, the request itself says so.
  follow().catch(() => {});
  return request().finally(() => answered.abort());
}
