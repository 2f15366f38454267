import { ControlError } from '../../../control/client.ts';
import type { Outcome } from '../../../control/protocol.ts';
import { narrate } from '../../../output/narrate.ts';
import { formatNames } from '../../../output/text.ts';
import type { Report } from '../../../supervisor/state/report.ts';
import { sleep } from '../../../util/sleep.ts';
import { formatDuration } from '../../../util/units.ts';
import { CliError } from '../../errors.ts';
import { say } from '../../print.ts';
import { connectTo, NotRunningError, type TargetFlags } from '../../target/connect.ts';

const LOOK_AGAIN_MS = 50;

export async function stop(names: readonly string[], flags: TargetFlags): Promise<number> {
  const client = await connectTo(flags);
  for (const name of names) {
    await client.call('POST /stop', { name });
    await say(`${name} is stopped`);
  }
  return 0;
}

export async function restart(names: readonly string[], flags: TargetFlags): Promise<number> {
  const client = await connectTo(flags);
  for (const name of names) {
    const exitCode = await tell(await client.call<Outcome>('POST /restart', { name }));
    if (exitCode !== 0) return exitCode;
  }
  return 0;
}

export async function signal(name: string, signalName: string, flags: TargetFlags): Promise<number> {
  const { reached } = await (await connectTo(flags)).call<{ reached: string[] }>('POST /signal', {
    name,
    signal: signalName,
  });
  await say(`signalled ${formatNames(reached)}`);
  return 0;
}

export async function scale(changes: readonly string[], flags: TargetFlags): Promise<number> {
  const parsed = changes
    .flatMap((list) => list.split(','))
    .map((change) => {
      const [, name, count] = /^(.+)=(\d{1,4}|10000)$/.exec(change) ?? [];
      if (name === undefined) throw new CliError(`expected NAME=N, with N up to 10000, not "${change}"`);
      return { name, count: Number(count) };
    });
  const client = await connectTo(flags);
  for (const change of parsed) {
    await client.call('POST /scale', change);
    await say(`${change.name} has ${change.count} replica${change.count === 1 ? '' : 's'}`);
  }
  return 0;
}

export async function close(group: string, flags: TargetFlags): Promise<number> {
  await (await connectTo(flags)).call('POST /close', { group });
  await say(`${group} is closed`);
  return 0;
}

/** A tree that is not running is already down, so a clean-up step may run this whatever came before. */
export async function down(flags: TargetFlags): Promise<number> {
  let exitCode: number | undefined;
  try {
    for await (const message of (await connectTo(flags)).stream('POST /down')) {
      if (message.type === 'tree-ended') exitCode = message.failed ? message.exitCode : 0;
      if (message.type === 'tree-ended' || message.type === 'slow-stop')
        await say(...narrate(message).map(({ text }) => text));
    }
  } catch (error) {
    if (!isAbsence(error)) throw error;
    await say(error.message);
    return 0;
  }
  if (exitCode === undefined) throw new CliError('jann was killed while it was stopping', 1);
  return exitCode;
}

/** It waits for the instance too, since `jann up &` may not have got that far. */
export async function wait(name: string | undefined, flags: TargetFlags & { timeout: number }): Promise<number> {
  const deadline = AbortSignal.timeout(Math.max(flags.timeout, LOOK_AGAIN_MS));
  for (;;) {
    const client = await connectTo(flags).catch((error: unknown) =>
      error instanceof NotRunningError ? error : Promise.reject(error),
    );
    if (client instanceof NotRunningError) {
      if (await sleep(LOOK_AGAIN_MS, deadline)) continue;
      throw new CliError(client.message, 124);
    }
    try {
      const outcome = await client.call<Outcome>('GET /wait', { name }, deadline);
      return outcome.exitCode === 0 ? 0 : await tell(outcome);
    } catch (error) {
      if (!deadline.aborted) throw error;
      const report = await client.call<Report>('GET /status', {}, AbortSignal.timeout(1000)).catch(() => undefined);
      const behind = report?.members.filter(({ state }) => !['ready', 'finished', 'pending'].includes(state)) ?? [];
      const detail =
        behind.length > 0 ? `: ${formatNames(behind.map((member) => `${member.name} is ${member.state}`))}` : '';
      throw new CliError(`${name ?? 'the tree'} was not ready within ${formatDuration(flags.timeout)}${detail}`, 124);
    }
  }
}

function isAbsence(error: unknown): error is Error {
  return error instanceof NotRunningError || (error instanceof ControlError && error.status === undefined);
}

async function tell({ exitCode, message, lastLines = [] }: Outcome): Promise<number> {
  await say(message, ...lastLines.map((line) => `  ${line}`));
  return exitCode;
}
