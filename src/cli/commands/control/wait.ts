import type { DetachedRun } from '../../../control/run-records.ts';
import { formatNames } from '../../../util/names.ts';
import { sleep } from '../../../util/sleep.ts';
import { formatDuration } from '../../../util/units.ts';
import { CliError } from '../../errors.ts';
import { say } from '../../print.ts';
import { connectTo, NotRunningError, type TargetFlags } from '../../target/connect.ts';
import { printOutcome } from './outcome.ts';

const POLL_MS = 50;
/** A detached run that has ended gives the answer only after a new run has had this long to appear. */
const NEW_RUN_MS = 3000;
/** A run that was last heard of before this is not what anybody is waiting for. */
const RECENT_MS = 3_600_000;

/** Also waits for the instance to appear, since a `jann up &` just before may not have opened its socket yet. */
export async function wait(name: string | undefined, flags: TargetFlags & { timeout: number }): Promise<number> {
  const deadline = AbortSignal.timeout(Math.max(flags.timeout, POLL_MS));
  const began = performance.now();
  for (;;) {
    const client = await connectTo(flags).catch((error: unknown) =>
      error instanceof NotRunningError ? error : Promise.reject(error),
    );
    if (client instanceof NotRunningError) {
      const exitCode = client.last && exitCodeAfter(client.last, name);
      const isAnswered = exitCode !== undefined && performance.now() - began >= NEW_RUN_MS;
      if (!isAnswered && (await sleep(POLL_MS, deadline))) continue;
      if (exitCode !== 0) await say(client.message);
      return exitCode ?? 124;
    }
    try {
      const outcome = await client.call('GET /wait', { name }, deadline);
      return outcome.exitCode === 0 ? 0 : await printOutcome(outcome);
    } catch (error) {
      if (!deadline.aborted) throw error;
      const report = await client.call('GET /status', {}, AbortSignal.timeout(1000)).catch(() => undefined);
      const behind =
        report?.members.filter(({ state }) => !['ready', 'finished', 'pending', 'scheduled'].includes(state)) ?? [];
      const why = report
        ? formatNames(behind.map((member) => `${member.name} is ${member.state}`))
        : 'jann does not answer';
      const detail = why && `: ${why}`;
      throw new CliError(`${name ?? 'the tree'} was not ready within ${formatDuration(flags.timeout)}${detail}`, 124);
    }
  }
}

/** What a wait would have given had it seen the run end. Nothing, if the next run must be the one that is meant. */
function exitCodeAfter({ startedAt, end }: DetachedRun, name: string | undefined): number | undefined {
  if (end?.how === 'asked' || Date.now() - (end?.time ?? startedAt) > RECENT_MS) return undefined;
  if (!end) return 1;
  const succeeded = name === undefined ? end.how === 'done' : end.finished.includes(name);
  return succeeded ? 0 : end.summary.exitCode || 1;
}
