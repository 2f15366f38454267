import { formatNames } from '../../../util/names.ts';
import { sleep } from '../../../util/sleep.ts';
import { formatDuration } from '../../../util/units.ts';
import { CliError } from '../../errors.ts';
import { connectTo, NotRunningError, type TargetFlags } from '../../target/connect.ts';
import { printOutcome } from './outcome.ts';

const POLL_MS = 50;

/** Also waits for the instance to appear, since a `jann up &` just before may not have opened its socket yet. */
export async function wait(name: string | undefined, flags: TargetFlags & { timeout: number }): Promise<number> {
  const deadline = AbortSignal.timeout(Math.max(flags.timeout, POLL_MS));
  for (;;) {
    const client = await connectTo(flags).catch((error: unknown) =>
      error instanceof NotRunningError ? error : Promise.reject(error),
    );
    if (client instanceof NotRunningError) {
      if (await sleep(POLL_MS, deadline)) continue;
      throw new CliError(client.message, 124);
    }
    try {
      const outcome = await client.call('GET /wait', { name }, deadline);
      return outcome.exitCode === 0 ? 0 : await printOutcome(outcome);
    } catch (error) {
      if (!deadline.aborted) throw error;
      const report = await client.call('GET /status', {}, AbortSignal.timeout(1000)).catch(() => undefined);
      const behind = report?.members.filter(({ state }) => !['ready', 'finished', 'pending'].includes(state)) ?? [];
      const detail =
        behind.length > 0 ? `: ${formatNames(behind.map((member) => `${member.name} is ${member.state}`))}` : '';
      throw new CliError(`${name ?? 'the tree'} was not ready within ${formatDuration(flags.timeout)}${detail}`, 124);
    }
  }
}
