import { existsSync } from 'node:fs';
import type { DetachedRun } from '../../control/run-records.ts';
import { narrate } from '../../output/narrate.ts';
import { printable } from '../../output/text.ts';
import { formatDuration } from '../../util/units.ts';

/** When and why a detached run ended, and where its output is. */
export function describeLastRun({ instance, log, end }: DetachedRun): string[] {
  const it = `its last detached run (instance ${instance})`;
  const ending = end
    ? [
        `${it} ended ${formatDuration(Math.max(Date.now() - end.time, 0))} ago`,
        ...narrate({ type: 'tree-ended', time: end.time, ...end.summary }).map(({ text }) => text),
      ]
    : [`${it} did not record its end: it was killed, or it runs without a socket that can be reached from here`];
  return [...ending, existsSync(log) ? `its output is in ${log}` : `its log, ${log}, has been removed`].map(printable);
}
