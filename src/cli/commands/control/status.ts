import { formatSchedules } from '../../../output/schedule.ts';
import { formatLock, formatStatus } from '../../../output/status-table.ts';
import { formatTimeline } from '../../../output/timeline.ts';
import { print, printJson, say } from '../../print.ts';
import { connectTo, type TargetFlags } from '../../target/connect.ts';

export async function status(flags: TargetFlags & { json?: boolean; timeline?: boolean }): Promise<number> {
  const report = await (await connectTo(flags)).call('GET /status');
  const { ready, failure, pid, lock, members } = report;
  const heading = `${ready ? 'ready' : 'not ready'} (jann's pid is ${pid})${lock ? `; lock ${formatLock(lock)}` : ''}`;
  const token = lock?.token ? `the lock's fencing token is ${lock.token}\n` : '';
  if (flags.json) await printJson(report);
  else
    await print(
      flags.timeline
        ? formatTimeline(members, report.kind, Date.now())
        : `${heading}\n${formatStatus(members)}${token}${formatSchedules(members, Date.now())}`,
    );
  if (failure && !flags.json) await say(`the run is failing: ${failure}`);
  return failure ? 1 : 0;
}
