import type { JobView } from '../../../../output/job-table.ts';
import { printable } from '../../../../output/text.ts';
import { hostOf, sessionOf } from '../../../../queue/hosts.ts';
import { HOST_GONE, runsAgain } from '../../../../queue/orphans.ts';
import type { JobStatus } from '../../../../queue/queue.ts';
import { sleep } from '../../../../util/sleep.ts';
import { didYouMean } from '../../../../util/suggest.ts';
import { CliError } from '../../../errors.ts';
import { say } from '../../../print.ts';
import type { StoreFlags } from '../../../target/open-store.ts';
import { QueueClient } from './client.ts';

const CANCEL_POLL_MS = 100;

/** The jobs of all the queues at `url`. It writes nothing. */
export async function sharedJobs(url: string, flags: StoreFlags): Promise<JobView[]> {
  const client = await QueueClient.open(url, flags, 'read');
  try {
    // A host that ends between the two reads must not make its jobs look lost, nor one that begins.
    const [before, jobs, after] = [await client.hosts(), await client.queue.list(), await client.hosts()];
    const live = new Set([...before, ...after].map(({ session }) => session));
    return jobs.map((job) => viewOf(job, live));
  } finally {
    await client.close();
  }
}

/** Resolves once the jobs have ended, wherever they were. */
export async function cancelShared(url: string, names: readonly string[], flags: StoreFlags): Promise<void> {
  const client = await QueueClient.open(url, flags, 'write');
  const { queue } = client;
  try {
    const found = await queue.find(names);
    const unknown = names.find((name) => !found.some((job) => job.name === name));
    if (unknown !== undefined) {
      const known = (await queue.list()).map(({ name }) => printable(name));
      throw new CliError(`there is no job "${unknown}"${didYouMean(unknown, known)}`);
    }
    const targets = found.filter(({ result }) => !result);
    for (let live = targets; live.length > 0; ) {
      await queue.cancel(live);
      live = (await queue.follow(live)).begun.filter(({ result }) => !result);
      await client.collectOrphans(live);
      if (live.length > 0) await sleep(CANCEL_POLL_MS);
    }
    const ends = (await queue.follow(targets)).begun;
    const cancelled = new Set(ends.filter(({ result }) => result?.state === 'cancelled').map(({ name }) => name));
    await say(
      ...[...new Set(names)].map((name) => `${name} ${cancelled.has(name) ? 'is cancelled' : 'had ended already'}`),
    );
  } finally {
    await client.close();
  }
}

/** An orphan is shown as what it will be, once a host has got round to it. */
function viewOf(job: JobStatus, live: ReadonlySet<string>): JobView {
  const { name, lane, isActive, token = '', startedAt, endedAt } = job;
  const isOrphan = isActive && !live.has(sessionOf(token));
  const isOver = isOrphan && !runsAgain({ ...job, token }, HOST_GONE);
  const result = job.result ?? (isOver ? HOST_GONE : undefined);
  const attempts = job.attempts + Number(isActive);
  const state = result?.state ?? (isActive && !isOrphan ? 'running' : 'waiting');
  const hasRun = attempts > 0 && state !== 'waiting';
  return {
    name,
    group: lane.queue,
    state,
    host: attempts > 0 ? hostOf(token) : null,
    attempts,
    startedAt: hasRun ? startedAt : null,
    endedAt: job.result ? endedAt : null,
    exitCode: result?.exitCode ?? null,
    error: result ? result.error : isOrphan ? HOST_GONE.error : state === 'waiting' ? (job.lastError ?? null) : null,
  };
}
