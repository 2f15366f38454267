import { hostname } from 'node:os';
import type { MemberReport } from '../../../control/protocol.ts';
import { formatJobs, type JobView } from '../../../output/job-table.ts';
import { didYouMean } from '../../../util/suggest.ts';
import { CliError } from '../../errors.ts';
import { print, printJson, say } from '../../print.ts';
import { connectTo, type TargetFlags } from '../../target/connect.ts';
import { chosenStore, type PoolFlags } from './store-flag.ts';

export async function jobs(flags: PoolFlags & { json?: boolean }): Promise<number> {
  const store = chosenStore(flags);
  const list = await (store === undefined
    ? localJobs(flags)
    : (await import('./shared/steer.ts')).sharedJobs(store, flags));
  await (flags.json ? printJson(list) : print(formatJobs(list, Date.now())));
  return 0;
}

export async function cancel(names: readonly string[], flags: PoolFlags): Promise<number> {
  const store = chosenStore(flags);
  if (store === undefined) await cancelLocal(names, flags);
  else await (await import('./shared/steer.ts')).cancelShared(store, names, flags);
  return 0;
}

async function localJobs(target: TargetFlags): Promise<JobView[]> {
  const { members } = await (await connectTo(target)).call('GET /status');
  if (!members.some(({ kind }) => kind === 'dynamic')) throw new CliError('the tree has no dynamic group');
  return jobsAmong(members);
}

async function cancelLocal(names: readonly string[], target: TargetFlags): Promise<void> {
  const client = await connectTo(target);
  const known = new Map(jobsAmong((await client.call('GET /status')).members).map((job) => [job.name, job]));
  const unknown = names.find((name) => !known.has(name));
  if (unknown !== undefined) throw new CliError(`there is no job "${unknown}"${didYouMean(unknown, known.keys())}`);
  // Those that wait go first, or they would start in the place of the others.
  const isWaiting = (name: string): number => Number(known.get(name)?.state === 'waiting');
  for (const name of [...new Set(names)].sort((a, b) => isWaiting(b) - isWaiting(a))) {
    const isLive = isWaiting(name) || known.get(name)?.state === 'running';
    if (isLive) await client.call('POST /stop', { name });
    await say(`${name} ${isLive ? 'is cancelled' : 'had ended already'}`);
  }
}

const STATES: Partial<Record<MemberReport['state'], JobView['state']>> = {
  pending: 'waiting',
  waiting: 'waiting',
  restarting: 'waiting',
  finished: 'finished',
  failed: 'failed',
  skipped: 'failed',
  stopped: 'cancelled',
};

function jobsAmong(members: readonly MemberReport[]): JobView[] {
  const pools = new Set(members.filter(({ kind }) => kind === 'dynamic').map(({ name }) => name));
  return members.flatMap(({ name, parent, state: given, startedAt, endedAt, exitCode, error, restarts }) => {
    if (parent === null || !pools.has(parent)) return [];
    const state = STATES[given] ?? 'running';
    const [host, attempts] = startedAt === null ? [null, 0] : [hostname(), restarts + 1];
    return {
      name,
      group: parent,
      state,
      host,
      attempts,
      startedAt,
      endedAt,
      exitCode: state === 'finished' ? 0 : exitCode,
      error,
    };
  });
}
